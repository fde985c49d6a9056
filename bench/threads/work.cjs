// The work that every pool is given. Each function takes one argument, which is all that some of them pass.

/** A fixed amount of arithmetic, so that a thread that is not scheduled gets no work done. */
function compute(steps) {
  let state = 1;
  for (let step = 0; step < steps; step++) state = (Math.imul(state, 1103515245) + 12345) | 0;
  return state === 0.5 ? -1 : steps;
}

let indexer, marked, acorn, orders, neverWoken;

module.exports = {
  double: (n) => n * 2,
  describe: (n) => ({ id: n, name: `item ${n}`, isEven: n % 2 === 0 }),
  compute,
  /** Milliseconds on a clock that all threads share. */
  clock: () => Number(process.hrtime.bigint()) / 1e6,
  sumBytes(bytes) {
    let sum = 0;
    for (let index = 0; index < bytes.length; index += 64) sum += bytes[index];
    return sum;
  },
  echo: (value) => value,
  /** A sleeping thread stands for a core that the machine does not have. */
  echoAfterSleep(value) {
    Atomics.wait((neverWoken ??= new Int32Array(new SharedArrayBuffer(4))), 0, 0, 1);
    return value;
  },
  reprice: (order) => (orders ??= require('../inputs/orders.cjs')).reprice(order),
  render: (text) => (marked ??= require('marked')).parse(text),
  parse: (source) => (acorn ??= require('acorn')).parse(source, { ecmaVersion: 'latest', allowHashBang: true }),
  index: ({ build, path }) => (indexer ??= require(build)).digestFile(path),
};
