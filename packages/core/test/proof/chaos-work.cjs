const { currentTask } = require('taskloom');
const { Trace } = require('./trace.cjs');

const never = () => new Promise(() => {});

const deeds = {
  number: (index) => index,
  boxed: (index) => new Map([['index', index]]),
  async: (index) => Promise.resolve(index),
  throw(index) {
    throw new RangeError(`task ${index}`);
  },
  // It takes about as long as a timeout and its grace together, so that its end races with its kill.
  slow(index) {
    for (const end = performance.now() + (index % 8); performance.now() < end;);
    return index;
  },
  polite() {
    for (;;) currentTask().throwIfAborted();
  },
  runaway() {
    for (;;);
  },
  exit: () => process.exit(1),
  uncaught() {
    setImmediate(() => deeds.throw(-1));
    return never();
  },
};

exports.ready = () => {};

/** One function for every deed, so that the faulty ones land in the middle of batches. */
exports.run = (index, deed, _probe, cargo) => {
  const trace = Trace.current;
  trace.noteStart(index);
  try {
    const result = deeds[deed](index);
    return result instanceof Promise ? result.then((value) => [value, cargo]) : [result, cargo];
  } finally {
    trace.noteEnd(index);
  }
};
