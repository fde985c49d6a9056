const { threadId } = require('node:worker_threads');
const { currentTask, postTask, threadModule, transfer } = require('taskloom');

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

exports.echo = (value) => value;
exports.echoAll = (...values) => values;
exports.echoLater = (value) => sleep(1).then(() => value);
exports.threadId = () => threadId;
exports.makeFunction = () => () => {};
exports.moveBack = (bytes) => transfer(bytes, [bytes.buffer]);
exports.postAnother = (value) => postTask(threadModule(__filename).echo(value));

exports.fail = async (thrown) => {
  await sleep(1);
  throw thrown;
};

exports.describe = async () => {
  const { name, signal, sleep: wait } = currentTask();
  await wait(1);
  return [name, signal.aborted, currentTask().traits.priority];
};

exports.exit = () => process.exit(7);
exports.throwUncaught = () => new Promise(() => setTimeout(() => JSON.parse('{')));
exports.rejectUnhandled = () => new Promise(() => void Promise.reject(new Error('stray')));
exports.waitForEver = () => new Promise(() => {});
exports.spin = () => {
  for (;;);
};

/** Ends the thread once the caller has set `words[0]`, and sets `words[1]` just before. */
exports.exitOnCue = (words) =>
  void setTimeout(() => {
    Atomics.store(words, 1, 1);
    Atomics.wait(words, 0, 0, 100);
    process.exit(2);
  });

exports.countTurns = (words) => void setInterval(() => Atomics.add(words, 0, 1), 1).unref();
