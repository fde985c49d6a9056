// What tasks do in the tests of isolation: 'process'.
const { execSync } = require('node:child_process');
const { writeSync } = require('node:fs');
const { currentTask, transfer } = require('taskloom');

const never = () => new Promise(() => {});

exports.pid = () => process.pid;
exports.chdir = (folder) => (process.chdir(folder), process.cwd());
exports.signal = (name) => (process.kill(process.pid, name), never());
exports.abort = () => process.abort();
exports.exit = () => process.exit(3);

exports.allocate = () => {
  for (const kept = []; ;) kept.push(new Array(4_000_000).fill(0.5));
};

exports.throwLater = (thrown) => {
  setImmediate(() => {
    throw thrown ?? Object.assign(new RangeError('stray'), { code: 'E_STRAY', retry() {} });
  });
  return never();
};

exports.rejectStray = () => (Promise.reject(new Error('unheard')), never());

exports.handleStray = () =>
  new Promise((resolve) => {
    process.once('uncaughtException', (error) => resolve(error.message));
    exports.throwLater();
  });

exports.reportThenDie = (report) => {
  report('last words');
  process.kill(process.pid, 'SIGKILL');
};

/** The shell and its `sleep` are two processes. */
exports.blockInShell = (report) => {
  report(process.pid);
  execSync('sleep 600; true');
};

exports.spinUntilAborted = (report) => {
  report();
  try {
    for (;;) currentTask().throwIfAborted();
  } catch (reason) {
    report(reason.message);
  }
};

exports.makeShared = () => new Int32Array(new SharedArrayBuffer(4));

let moved;
exports.moveBack = (bytes) => transfer((moved = bytes.reverse()), [bytes.buffer]);
exports.movedLength = () => moved.length;

exports.printThenDie = () => {
  console.log('logged');
  writeSync(2, 'written\n');
  process.kill(process.pid, 'SIGKILL');
};

exports.say = (text) => console.log(text);
exports.sayAtExit = (text) => void process.on('exit', () => console.log(text));

const waiting = [];

/** Returns its own name once `count` tasks are here together. */
exports.meet = async (count) => {
  await new Promise((resolve) => waiting.push(resolve) === count && waiting.forEach((each) => each()));
  return currentTask().name;
};
