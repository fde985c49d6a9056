const { appendFileSync } = require('node:fs');
const { threadId } = require('node:worker_threads');
const { currentTask, postTask, threadModule } = require('taskloom');

/** A file, since it must outlast a crash and be reached from a child process. */
const note = (what, index) => appendFileSync(process.env.LOG, `${what} ${process.pid}/${threadId} ${index}\n`);
const never = () => new Promise(() => {});

const deeds = {
  plain() {},
  nap: (index) => currentTask().sleep(index % 7),
  async throw(index) {
    await deeds.nap(index);
    throw new RangeError(`task ${index}`);
  },
  nested: () => postTask(threadModule(__filename).note('child')),
  polite: () => currentTask().sleep(1e9),
  deaf: never,
  async spin(index) {
    if (index % 2) await deeds.nap(index);
    for (;;);
  },
  async exit(index) {
    if (index % 2) await deeds.nap(index);
    process.exit(1);
  },
  stray: () => (void Promise.reject(new Error('stray')), never()),
};

exports.note = note;

exports.setUp = async () => {
  await currentTask().sleep(1);
  process.on('exit', () => note('exit'));
  note('up');
};

/** One function for every deed, so that the faulty ones land in the middle of batches. */
exports.run = (index, deed) => {
  const end = () => (note('end', index), currentTask().name);
  note('start', index);
  const result = deeds[deed](index);
  return result === undefined ? end() : result.then(end, (error) => (end(), Promise.reject(error)));
};

exports.Resource = class {
  ping() {}
  [Symbol.dispose]() {
    note('dispose');
  }
};
