const { existsSync } = require('node:fs');
const { currentTask, postTask, threadModule } = require('taskloom');

const self = threadModule(__filename);

exports.echo = (value) => value;
exports.report = (callback) => callback('torn down');
exports.nest = async (left) => (left === 0 ? 'deep' : await currentTask().runner.postTask(self.nest(left - 1)));
exports.awaitPost = async (runner) => await runner.postTask(self.echo('awaited'));

/** Says that it has started, and goes on once the pool's shutdown has begun, which the file `isClosing` shows. */
async function untilClosing(isClosing, callback) {
  callback('early');
  while (!existsSync(isClosing)) await new Promise((wake) => setTimeout(wake, 2));
}

exports.talkWhileClosing = async (isClosing, callback, depth) => {
  await untilClosing(isClosing, callback);
  callback('late');
  return [await currentTask().runner.postTask(self.nest(depth)), await postTask(self.echo('forwarded'))];
};

exports.postSuccessor = async (isClosing, callback) => {
  await untilClosing(isClosing, callback);
  currentTask().runner.postTask(self.postSuccessor(isClosing, callback));
};
