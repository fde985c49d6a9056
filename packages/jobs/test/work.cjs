const { isMainThread } = require('node:worker_threads');

exports.where = () => ({ isMainThread });

exports.countArguments = (...args) => void Atomics.store(args[0], 0, args.length);

/** Raises the first word, and then holds its thread for good. */
exports.spin = (words) => {
  Atomics.store(words, 0, 1);
  Atomics.notify(words, 0);
  for (;;);
};
