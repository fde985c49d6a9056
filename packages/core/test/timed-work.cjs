const { currentTask, threadModule } = require('taskloom');

exports.take = async (ms, value) => {
  if (ms > 0) await currentTask().sleep(ms);
  return value;
};

exports.fail = (message) => {
  throw new Error(message);
};

/** Each attempt takes the next of `steps`: how long to take, and then what to throw if anything. */
exports.attempt = async (memory, steps) => {
  const index = Atomics.add(new Int32Array(memory), 0, 1);
  const [ms, message] = steps[index];
  if (ms > 0) await currentTask().sleep(ms);
  if (message !== undefined) throw new Error(message);
  return index + 1;
};

/** Fails before its first item, then after it. */
exports.brokenStream = function* (memory) {
  if (Atomics.add(new Int32Array(memory), 0, 1) > 0) yield 'item';
  throw new Error('broken');
};

exports.awaitOwnRunner = async () => await currentTask().runner.postTask(threadModule(__filename).take(0));
