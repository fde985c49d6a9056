const { currentTask } = require('taskloom');

let count = 0;

/** Gives how many searches this thread has begun. With `words`, it says that it has begun and goes on until aborted. */
exports.search = (words) => {
  count++;
  if (words !== undefined) for (Atomics.add(words, 1, 1); ;) currentTask().throwIfAborted();
  return count;
};
