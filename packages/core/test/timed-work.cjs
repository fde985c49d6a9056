const { currentTask } = require('taskloom');

exports.take = async (ms, value) => {
  if (ms > 0) await currentTask().sleep(ms);
  return value;
};

exports.fail = (message) => {
  throw new Error(message);
};
