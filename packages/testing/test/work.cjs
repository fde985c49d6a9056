const { readFile } = require('node:fs/promises');
const { currentTask, threadModule } = require('taskloom');

exports.add = (a, b) => a + b;
exports.append = (list, item) => (list.push(item), list);
exports.fail = (message) => {
  throw Object.assign(new RangeError(message), { code: 'E_WORK' });
};
exports.makeFunction = () => () => {};
exports.hang = () => new Promise(() => {});
exports.readSelf = async () => (await readFile(__filename, 'utf8')).slice(0, 5);
exports.report = (onProgress, ...steps) => steps.forEach((step) => onProgress(step));
exports.nap = async (ms) => {
  await currentTask().sleep(ms);
  return currentTask().name;
};
exports.napDeafly = async (onEnd) => {
  await new Promise((resolve) => (exports.wake = resolve));
  onEnd();
};
exports.delegate = async (delayMs) =>
  1 + (await currentTask().runner.postTask(threadModule(__filename).add(1, 1), { delayMs }));
exports.count = function* (limit) {
  for (let n = 0; n < limit; n++) yield n;
};
exports.Counter = class {
  value = 0;
  increment() {
    return ++this.value;
  }
};
