const { currentTask } = require('taskloom');

exports.doubleLater = async (n, ms) => {
  await currentTask().sleep(ms);
  return 2 * n;
};
