/** The thread's side of a Gate: counts the arrival, and blocks until the gate opens. */
exports.waitAt = (words) => {
  Atomics.add(words, 1, 1);
  Atomics.wait(words, 0, 0);
};
