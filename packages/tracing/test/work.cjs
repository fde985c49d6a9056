const { threadId } = require('node:worker_threads');

exports.whereAmI = () => threadId;

exports.fail = () => {
  throw new Error('no luck');
};

exports.crash = () => process.exit(3);

exports.hold = (words) => {
  Atomics.store(words, 0, 1);
  Atomics.wait(words, 1, 0);
};
