// What the tests of loops and threads run on other threads.
const { isMainThread, threadId } = require('node:worker_threads');
const { currentTask, postTask, threadModule } = require('taskloom');
const threading = require('taskloom/threading');

const { TaskLoop, ThreadChecker, WaitableEvent } = threading;
const self = threadModule(__filename);
let count = 0;

exports.increment = () => ++count;
exports.where = () => ({ isMainThread, threadId, task: currentTask()?.name });
exports.loopType = () => TaskLoop.current()?.type;
exports.exit = () => process.exit(3);
exports.call = (callback, ...args) => callback(...args);
exports.fail = () => {
  throw new RangeError('thrown there');
};
exports.isOnThread = (id) => new ThreadChecker(id).calledOnValidThread();
exports.checkerId = () => new ThreadChecker().threadId;
exports.bindAnotherLoop = () => TaskLoop.create();
exports.bindUiLoop = () => TaskLoop.create('ui');

/** Signals `entered`, then blocks its thread until `released`. */
exports.hold = (entered, released) => {
  new WaitableEvent(entered).signal();
  new WaitableEvent(released).wait();
  return 'held';
};

exports.quit = (method, note) => {
  if (method === undefined) return;
  const loop = TaskLoop.current();
  loop.taskRunner.postTask(() => note('closure'));
  loop[method]();
};

exports.awaitOwnLoop = () => TaskLoop.current().taskRunner.postTask(() => threadId);
exports.failInOwnLoop = () => void TaskLoop.current().taskRunner.postTask(exports.fail);

/** Posts a closure that goes on until `released`, and one behind it. */
exports.holdOwnLoop = (released, note) => {
  const { taskRunner } = TaskLoop.current();
  taskRunner.postTask(async () => {
    note('first began');
    await new WaitableEvent(released).waitAsync();
    note('first ended');
  });
  taskRunner.postTask(() => note('second'));
};

exports.chain = (links, note) => {
  note(links);
  if (links > 1) currentTask().runner.postTask(self.chain(links - 1, note));
};

exports.awaitQuietSource = (note) =>
  new Promise((resolve) => {
    TaskLoop.current().watch(new ReadableStream(), note, (error) => resolve(error.code));
    note('watching');
  });

/** `getter` is 'uiThreadRunner' or 'ioThreadRunner'. */
exports.postTo = async (getter, name, ...args) => threading[getter]().postTask(self[name](...args));
exports.postToRunner = async (runner, name) => runner.postTask(self[name]());
exports.postAndLeave = (getter, name) => void threading[getter]().postTask(self[name]());
exports.fromNestedThread = async (getter) => postTask(self.postTo(getter, 'where'));

/** Signals `done` once its outcome has been sent. */
exports.quitAndSignal = (released, done) => {
  new WaitableEvent(released).wait();
  TaskLoop.current().quit();
  setImmediate(() => new WaitableEvent(done).signal());
};
