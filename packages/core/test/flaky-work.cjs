const { threadModule } = require('taskloom');

const work = threadModule(__filename);

/** Returns the number of the attempt, unless that is the first. */
exports.firstTime = (fault, attempts) => {
  const attempt = Atomics.add(attempts, 0, 1) + 1;
  if (attempt > 1) return attempt;
  if (fault === 'exit') process.exit(1);
  while (fault === 'spin');
  throw new Error('first');
};

exports.failAt = (ticks, bad) => {
  const tick = Atomics.add(ticks, 0, 1) + 1;
  if (tick === bad) throw new Error('bad tick');
  return tick;
};

exports.post = (runner, attempts, options) => runner.postTask(work.firstTime('throw', attempts), options);

exports.postWithWhen = (runner) => runner.postTask(work.failAt(), { retry: { attempts: 2, when: () => true } });

exports.failForGood = () => {
  throw Object.defineProperty(new (class Gone extends Error {})('gone'), 'taskloomPermanent', { value: true });
};
