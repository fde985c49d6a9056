exports.echo = (value) => value;

/** A fixed amount of arithmetic, about ten milliseconds' worth. */
exports.compute = (seed) => {
  let state = seed;
  for (let step = 0; step < 8_000_000; step++) state = (Math.imul(state, 1664525) + 1013904223) | 0;
  return state;
};

exports.fail = () => {
  throw new Error('As asked');
};
