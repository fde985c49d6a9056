const PATIENCE_MS = 50_000;

const endedIn = (pool) => Object.values(pool.stats().ended).reduce((sum, count) => sum + count);

/** Waits for `work`, however slow the machine, but throws `message` once no task of `pool` has ended for a long time. */
exports.unlessHung = async (pool, work, message) => {
  let timer;
  const hang = new Promise((_, reject) => {
    let endedBefore = endedIn(pool);
    timer = setInterval(() => {
      const ended = endedIn(pool);
      if (ended === endedBefore) reject(new Error(message));
      endedBefore = ended;
    }, PATIENCE_MS);
  });
  try {
    return await Promise.race([work, hang]);
  } finally {
    clearInterval(timer);
  }
};
