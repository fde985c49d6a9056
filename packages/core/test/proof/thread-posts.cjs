// Random trees of posts made from threads, with transfers, runners and a callback as arguments in any position.
const assert = require('node:assert');
const fc = require('fast-check');
const { bindPostTask, createTaskRunner, ParallelTaskRunner, SingleThreadTaskRunner, ThreadPool } = require('taskloom');
const { send } = require('./thread-posts-work.cjs');

const LEVELS = 3;
const PATIENCE_MS = 30_000;

/** A task posts only to the runner of the next level, so that none waits for its own. It is given those below it. */
function posts(level) {
  const needed = ['callback', ...[1, 2].filter((each) => each > level)];
  return fc.record({
    level: fc.constant(level),
    layout: fc
      .subarray(['moved', 'movedInside', 'movedDeep', 'reused', 'copied', 'text'])
      .chain((kinds) => fc.shuffledSubarray([...kinds, ...needed], { minLength: kinds.length + needed.length })),
    length: fc.constantFrom(1, 40, 5000),
    failures: fc.constantFrom(0, 0, 0, 1, 2),
    options: fc.record({
      retry: fc.option(fc.constant({ attempts: 2, backoffMs: 0 }), { nil: undefined, freq: 2 }),
      weight: fc.integer({ min: 1, max: 2 }),
    }),
    children: level + 1 < LEVELS ? fc.array(posts(level + 1), { maxLength: 4 }) : fc.constant([]),
  });
}

const programs = fc.record({
  kinds: fc.array(fc.constantFrom('sequenced', 'parallel', 'single'), { minLength: LEVELS, maxLength: LEVELS }),
  roots: fc.array(posts(0), { minLength: 1, maxLength: 3 }),
});

const RUNNERS = {
  sequenced: (pool) => createTaskRunner({ pool }),
  parallel: (pool) => new ParallelTaskRunner({ pool, maxConcurrency: 2 }),
  single: (pool) => new SingleThreadTaskRunner({ pool }),
};

/** The ids of the attempts that `post` and its children must make, in the order that sequences would give them. */
function attemptsOf({ id, layout, failures, options, children }) {
  const allowed = layout.some((kind) => /^moved/.test(kind)) ? 1 : (options.retry?.attempts ?? 1);
  const own = Array(Math.min(allowed, failures + 1)).fill(id);
  return failures < allowed ? [...own, ...children.flatMap(attemptsOf)] : own;
}

async function check(pool, { kinds, roots }) {
  const attempts = new SharedArrayBuffer(4 * 64);
  let count = 0;
  const numbered = (post) => ({ ...post, id: count++, attempts, children: post.children.map(numbered) });
  const trees = roots.map(numbered);
  const runners = kinds.map((kind) => RUNNERS[kind](pool));
  const listener = createTaskRunner({ pool });
  const heard = [];
  const callback = bindPostTask(listener, (id) => heard.push(id));
  let timer;
  const late = new Promise(
    (_, reject) => (timer = setTimeout(reject, PATIENCE_MS, new Error('G7: a post never ended'))),
  );
  try {
    await Promise.race([late, Promise.all(trees.map((tree) => send(tree, { ...runners, callback })))]);
    await listener.waitIdle();
  } finally {
    clearTimeout(timer);
    for (const runner of runners) runner.shutdown();
  }
  const expected = trees.flatMap(attemptsOf);
  const inOrder = (ids) => (kinds.includes('parallel') ? ids.toSorted() : ids);
  assert.deepEqual(inOrder(heard), inOrder(expected), 'G2, G7: not the attempts that were owed, in their order');
  return expected.length;
}

/** Resolves to the number of attempts made. */
exports.checkThreadPosts = async ({ seed, runs }) => {
  const faults = [];
  const pool = new ThreadPool({ workers: 2, onError: (error) => faults.push(error) });
  let attempts = 0;
  try {
    const property = fc.asyncProperty(programs, async (program) => void (attempts += await check(pool, program)));
    await fc.assert(property, { seed, numRuns: runs, endOnFailure: true });
  } finally {
    await pool.shutdown({ timeoutMs: 0 }).catch(() => {});
  }
  assert.deepEqual(faults, []);
  return attempts;
};
