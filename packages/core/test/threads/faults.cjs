const { execFileSync } = require('node:child_process');
const { getEnvironmentData, resourceLimits, threadId } = require('node:worker_threads');
const { currentTask } = require('taskloom');
const { waitAt } = require('./gate.cjs');

const starts = getEnvironmentData('words');
const never = () => new Promise(() => {});

const faults = {
  exit: () => process.exit(0),
  uncaught() {
    setImmediate(() => {
      throw new RangeError('out of the blue');
    });
    return never();
  },
  unhandled() {
    Promise.reject(new RangeError('out of the blue'));
    return never();
  },
  heap() {
    for (let list; ;) list = { list, text: `${Math.random()}` };
  },
  loop() {
    for (;;);
  },
  hang: never,
  stack: () => faults.stack() + 1,
};

/** Sound and faulty tasks are one function, so that the pool cannot tell them apart when it makes a batch. */
exports.step = (index, fault) => {
  Atomics.add(starts, index, 1);
  return fault === undefined ? index : faults[fault]();
};

exports.commit = (fault) => faults[fault]();
exports.threadId = () => threadId;
exports.limits = () => ({ ...resourceLimits });

exports.hold = (gate) => {
  waitAt(gate);
  return threadId;
};

exports.commitLater = (fault, gate) => {
  const timer = setInterval(() => Atomics.load(gate, 0) === 1 && (clearInterval(timer), faults[fault]()), 1);
  return threadId;
};

exports.cleanUpWhenCancelled = async (gate, cleaned) => {
  try {
    Atomics.add(gate, 1, 1);
    await currentTask().sleep(1e9);
  } finally {
    Atomics.add(cleaned, 0, 1);
  }
};

let lastReason;
exports.lastReason = () => lastReason;
exports.spinUntilAborted = (gate) => {
  Atomics.add(gate, 1, 1);
  try {
    for (;;) currentTask().throwIfAborted();
  } catch (reason) {
    lastReason = { name: reason.name, message: reason.message };
  }
};

exports.spinForEver = (gate) => {
  Atomics.add(gate, 1, 1);
  for (;;);
};

/** Stays in one native call from making the file `entered` until somebody removes it. */
exports.callNative = (entered) => {
  const script = `
    const fs = require('node:fs');
    fs.writeFileSync(process.argv[1], '');
    setInterval(() => fs.existsSync(process.argv[1]) || process.exit(), 5);`;
  execFileSync(process.execPath, ['-e', script, entered]);
};
