const { appendFileSync, existsSync } = require('node:fs');
const { threadId } = require('node:worker_threads');
const { currentTask } = require('taskloom');
const { waitAt } = require('./gate.cjs');

const nameAtLoad = process.env.LIFE_NAME;
const leaked = [];
let state;
let runs = 0;

const note = (log, what) => appendFileSync(log, `${what}\n`);

exports.note = note;
exports.hold = (gate) => (waitAt(gate), threadId);
exports.threadId = () => threadId;
exports.run = () => ({ threadId, runs: ++runs });
exports.env = () => [nameAtLoad, process.env.LIFE_NAME, process.env.PATH];
exports.set = (value) => ((state = value), threadId);
exports.get = () => state;
exports.exit = () => process.exit(1);
exports.hang = () => new Promise(() => {});
exports.spin = () => {
  for (;;);
};
exports.fail = (message) => {
  throw new RangeError(message);
};

exports.setSlowly = async (value, ms = 5) => {
  await currentTask().sleep(ms);
  state = value;
};

exports.noteSlowly = async (log, what) => {
  await currentTask().sleep(5);
  note(log, `${what} ${state}`);
};

exports.setUpUnless = (file, log) => {
  note(log, 'set up');
  if (existsSync(file)) throw new RangeError('the database is down');
};

exports.setUpOnCue = async (file, log) => {
  note(log, 'set up');
  while (!existsSync(file)) await currentTask().sleep(2);
  note(log, 'ready');
};

exports.noteExit = (log) => void process.on('exit', () => note(log, 'exit'));

exports.leak = (megabytes) => {
  leaked.push(new Array(megabytes * 2 ** 17).fill(null));
  return { threadId, leaks: leaked.length };
};

exports.rejectWhen = (gate) => {
  const timer = setInterval(
    () => Atomics.load(gate, 0) && (clearInterval(timer), Promise.reject(new Error('stray'))),
    1,
  );
};

exports.arriveAndHang = (gate) => (Atomics.add(gate, 1, 1), exports.hang());

exports.Resource = class {
  constructor(log, name) {
    Object.assign(this, { log, name });
  }
  ping() {}
  [Symbol.dispose]() {
    note(this.log, `dispose ${this.name}`);
    if (this.name === 'faulty') throw new RangeError('cannot close');
  }
};
