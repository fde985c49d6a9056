const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const { currentTask } = require('taskloom');

const { openSync, writeSync } = fs;

/** Every child appends to one file, which so has the true order of events, and outlasts any crash. */
const log = openSync(process.env.CHAOS_LOG, 'a');
const note = (event, index) => writeSync(log, `${event} ${index} ${process.pid}\n`);

const never = () => new Promise(() => {});

const deeds = {
  number: (index) => index,
  boxed: (index) =>
    new Map([
      ['index', index],
      [/padding/, 'x'.repeat((index * 997) % 300_000)],
    ]),
  async: (index) => Promise.resolve(index),
  throw(index) {
    throw new RangeError(`task ${index}`);
  },
  // It takes about as long as a timeout and its grace together, so that its end races with its kill.
  slow(index) {
    for (const end = performance.now() + (index % 16); performance.now() < end;);
    return index;
  },
  polite() {
    for (;;) currentTask().throwIfAborted();
  },
  runaway() {
    for (;;);
  },
  blocked: () => execFileSync('sleep', ['600']),
  exit: () => process.exit(1),
  segfault: () => (process.kill(process.pid, 'SIGSEGV'), never()),
  killed: () => (process.kill(process.pid, 'SIGKILL'), never()),
  uncaught() {
    setImmediate(() => deeds.throw(-1));
    return never();
  },
  // Its result must arrive, and the task that the pool sends next must run elsewhere.
  doomed(index) {
    process.nextTick(() => process.kill(process.pid, 'SIGKILL'));
    return index;
  },
};

exports.run = (index, deed) => {
  note('start', index);
  try {
    return deeds[deed](index);
  } finally {
    note('end', index);
  }
};

/** The process stands still after some of its writes, as on a busy machine, so that the pool's answers pile up. */
exports.numbers = function* (length, stallsEvery) {
  const word = new Int32Array(new SharedArrayBuffer(4));
  let writes = 0;
  fs.writeSync = (...args) => {
    const written = writeSync(...args);
    if (++writes % stallsEvery === 0) Atomics.wait(word, 0, 0, 6);
    return written;
  };
  syncBuiltinESMExports();
  for (let number = 0; number < length; number++) yield { number };
};
