// Tasks that tell which worker they ran on, and what it had seen before. They work in a child process too.
const { existsSync, appendFileSync } = require('node:fs');
const { threadId } = require('node:worker_threads');
const { currentTask } = require('taskloom');

const worker = `${process.pid}.${threadId}`;
const cache = new Set();
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

exports.compile = (key) => ({ worker, isMiss: cache.size < cache.add(key).size });

/** Logs its worker, and holds that until the flag is there. */
exports.hold = ({ path, flag }) => {
  appendFileSync(path, `${worker}\n`);
  while (!existsSync(flag)) pause(1);
  return worker;
};

/** A tiny task, apart from the one that is given something to do. */
exports.step = (index, log, act) => {
  if (log !== undefined) appendFileSync(log.path, `${index}\n`);
  if (act === 'kill') process.kill(process.pid, 'SIGKILL');
  if (act === 'spin') for (;;);
  if (act === 'block') while (!existsSync(log.flag)) pause(1);
  if (act === 'await')
    return (async () => {
      while (!existsSync(log.flag)) await currentTask().sleep(1);
      return index;
    })();
  return index;
};

exports.poll = async ({ path, flag }) => {
  appendFileSync(path, 'polling\n');
  while (!existsSync(flag)) {
    for (const until = Date.now() + 20; Date.now() < until;) currentTask().throwIfAborted();
    await null;
    currentTask().throwIfAborted();
    await currentTask().yield();
  }
};

exports.returnLarge = ({ path, flag }) => {
  appendFileSync(path, 'began\n');
  while (!existsSync(flag)) pause(1);
  const text = 'x'.repeat(5_000_000);
  appendFileSync(path, 'returning\n');
  return text;
};
