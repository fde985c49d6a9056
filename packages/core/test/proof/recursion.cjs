// Counts threads while thread tasks post thread tasks and wait for them (G6).
const assert = require('node:assert');
const { join } = require('node:path');
const { threadModule, ThreadPool } = require('taskloom');

const work = threadModule(join(__dirname, 'recursion-work.cjs'));

const WORKERS = 2;
/** With slow leaves a tree must stay well below the ceiling: half of the 64 spare, a path down, and the 16 that block. */
const mostFor = (depth) => WORKERS + 32 + 2 * depth + 16;
const CEILING = WORKERS + 64;

async function inPool(options, run) {
  const pool = new ThreadPool({ workers: WORKERS, idleTimeoutMs: Infinity, ...options });
  try {
    return await run(pool);
  } finally {
    await pool.shutdown({ timeoutMs: 0 }).catch(() => {});
  }
}

const waitOf = (ms) => ({ gate: new Int32Array(new SharedArrayBuffer(4)), ms });

/**
 * A binary tree whose leaves block for `leafMs`, or else until the pool has started all the threads that it means to.
 * Resolves to how many threads it took.
 */
exports.checkForkJoin = ({ way, depth, leafMs = Infinity }) =>
  inPool({}, async (pool) => {
    const wait = waitOf(leafMs);
    let timer;
    let lastCount;
    const tooMany = new Promise((_, reject) => {
      timer = setInterval(() => {
        const { threads, active } = pool.stats();
        if (threads > mostFor(depth)) reject(new Error(`Over ${mostFor(depth)} threads`));
        if (leafMs === Infinity && threads === active && threads === lastCount) {
          Atomics.store(wait.gate, 0, 1);
          Atomics.notify(wait.gate, 0);
        }
        lastCount = threads === active ? threads : undefined;
      }, 300);
    });
    const tree = pool.postTask(work.fork(way, depth, 2, wait));
    const { leaves, threads } = await Promise.race([tree, tooMany]).finally(() => clearInterval(timer));
    const stats = pool.stats();
    assert(stats.threads <= mostFor(depth), `Over ${mostFor(depth)} threads`);
    assert.equal(leaves, 2 ** depth, 'Leaves were lost');
    assert.equal(stats.ended.completed, 2 ** (depth + 1) - 1, 'Tasks ran on another pool');
    assert(threads.length <= stats.threads, `${threads.length} threads ran tasks, and the pool has ${stats.threads}`);
    return stats.threads;
  });

/** A chain that needs more threads than there may be. Resolves to how many it took. */
exports.checkCeiling = () =>
  inPool({}, async (pool) => {
    const chain = pool.postTask(work.fork('its runner', CEILING + 5, 1, waitOf(0))).then();
    await assert.rejects(chain, { code: 'ERR_INVALID_STATE', message: /^Task "fork" cannot start: .* ceiling/ });
    assert.equal(pool.stats().threads, CEILING);
    assert.equal((await pool.postTask(work.fork('its runner', 3, 2, waitOf(0)))).leaves, 8, 'The pool did not recover');
    return CEILING;
  });

/** The whole of it, for the soak. Resolves to a summary. */
exports.runRecursion = async ({ depth, leafMs }) => {
  const counts = [];
  for (const way of ['its runner', 'the imported postTask', 'a runner of its own'])
    counts.push(`${await exports.checkForkJoin({ way, depth, leafMs })} through ${way}`);
  return `threads for ${2 ** depth} leaves: ${counts.join(', ')}; a chain stops at ${await exports.checkCeiling()}`;
};
