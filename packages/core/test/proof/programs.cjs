// Random programs for the model test: a pool, a few runners, and steps to take with them.
const fc = require('fast-check');

const { constant, constantFrom, integer, nat, oneof, record } = fc;
/** Present one time in `odds`. */
const seldom = (odds, arbitrary) => oneof({ weight: odds - 1, arbitrary: constant() }, { weight: 1, arbitrary });
const weighted = (...pairs) => oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));

const priority = constantFrom('user-visible', 'best-effort', 'user-blocking');
const ms = integer({ min: 1, max: 8 });
const rateCount = integer({ min: 1, max: 6 });
const few = integer({ min: 1, max: 3 });

const pool = record({
  workers: few,
  queue: seldom(8, constant('fifo')),
  starvationMs: constantFrom(Infinity, Infinity, 2),
  maxQueued: seldom(10, integer({ min: 5, max: 40 })),
});

const runner = record({
  kind: constantFrom('sequenced', 'sequenced', 'parallel', 'parallel', 'keyed', 'keyed', 'single', 'pool'),
  options: record({
    priority: seldom(2, priority),
    maxConcurrency: seldom(2, few),
    maxQueued: seldom(6, integer({ min: 1, max: 12 })),
    maxConcurrencyPerKey: seldom(2, constantFrom(2, 3, Infinity)),
    maxQueuedPerKey: seldom(3, integer({ min: 1, max: 6 })),
    overflow: constantFrom('reject', 'drop-oldest'),
  }),
  /** Its rate limit, whenever it has one. */
  perMs: few,
  rateCount: seldom(7, rateCount),
});

const retry = record({
  attempts: few,
  backoffMs: nat(3),
  maxBackoffMs: seldom(3, nat(3)),
  jitter: seldom(4, constant(true)),
  when: seldom(6, fc.boolean()),
});

function step(longestBurst, depth) {
  const on = (type, fields) => record({ type: constant(type), runner: nat(3), ...fields });
  const post = on('post', {
    key: nat(2),
    count: weighted([2, constant(1)], [1, integer({ min: 2, max: longestBurst })]),
    // 'both' is a closure that hands over to a thread task, and 'handle' one that returns the handle of a new post.
    where: constantFrom('closure', 'closure', 'closure', 'thread', 'thread', 'thread', 'thread', 'both', 'handle'),
    behavior: record({
      sleepMs: seldom(3, nat(6)),
      isStubborn: fc.boolean(),
      // How many microtasks an async task takes, and whether it yields first.
      hops: seldom(2, nat(6)),
      yields: seldom(8, constant(true)),
      // How many of its attempts throw.
      failures: seldom(5, few),
      isBoxed: seldom(4, constant(true)),
    }),
    options: record({
      priority: seldom(2, priority),
      delayMs: seldom(6, ms),
      timeoutMs: seldom(5, ms),
      mayBlock: seldom(12, constant(true)),
      shutdownBehavior: seldom(4, constantFrom('block', 'continue')),
      weight: seldom(4, integer({ min: 2, max: 3 })),
      retry: seldom(4, retry),
    }),
    hasSignal: seldom(6, constant(true)),
    // What the first closure of the burst does when it runs.
    inside: depth === 0 ? constant() : seldom(2, fc.array(step(longestBurst, depth - 1), { maxLength: 4 })),
    // What the caller who awaits that one does next.
    after: depth === 0 ? constant() : seldom(4, fc.array(step(longestBurst, 0), { maxLength: 2 })),
  });
  return weighted(
    [60, post],
    [16, record({ type: constant('cancel'), back: nat(longestBurst) })],
    [3, record({ type: constant('abort') })],
    [7, on('pause')],
    [7, on('resume')],
    [7, on('updatePriority', { priority })],
    [5, on('setConcurrency', { limit: oneof(few, constant(Infinity)) })],
    [3, on('setRate', { count: oneof(rateCount, constant()) })],
    [6, on('waitIdle', { includeLater: fc.boolean() })],
    [1, on('shutDownRunner')],
    [1, record({ type: constant('shutDownPool'), drain: fc.boolean() })],
  );
}

/** A burst of thread tasks whose first is slow, and a step that meets the rest while they wait on that thread. */
const ambush = (longestBurst) =>
  record({
    runner: nat(3),
    count: integer({ min: 2, max: longestBurst }),
    type: constantFrom('cancel', 'cancel', 'pause', 'pause', 'updatePriority', 'setConcurrency'),
    priority,
  }).map(({ count, ...rest }) => [
    {
      type: 'post',
      runner: rest.runner,
      key: 0,
      count,
      where: 'thread',
      behavior: { blockMs: 4, isQuick: true },
      options: {},
    },
    { type: 'turns', count: 1 },
    { ...rest, back: count >> 1, limit: 1 },
    { type: 'wait', ms: 6 },
  ]);

/** Light and heavy closures, and a limit that meets them before they have begun. */
const crowd = record({
  runner: nat(3),
  weights: fc.array(few, { minLength: 3, maxLength: 6 }),
  type: constantFrom('setConcurrency', 'setRate'),
}).map(({ runner, weights, type }) => [
  ...weights.map((weight, key) => ({
    type: 'post',
    runner,
    key: key % 3,
    count: 1,
    where: 'closure',
    behavior: { sleepMs: key },
    options: { weight },
  })),
  { type, runner, limit: 3, count: 3 },
]);

/** Leaves closures and priorities alone in a program, so that one order only is right. */
function prioritiesOnly({ pool, runners, steps, isObserved, sliceMs }) {
  const simplify = (all) =>
    all
      .filter(({ type }) => !['pause', 'setConcurrency', 'setRate'].includes(type))
      .map((each) =>
        each.type === 'post'
          ? {
              ...each,
              where: 'closure',
              options: { priority: each.options.priority },
              inside: simplify(each.inside ?? []),
              after: simplify(each.after ?? []),
            }
          : each,
      );
  return {
    pool: { workers: pool.workers, starvationMs: Infinity },
    isObserved,
    sliceMs,
    runners: runners.map(({ kind, options }) => ({ kind, options: { priority: options.priority } })),
    steps: simplify(steps),
  };
}

exports.programs = ({ isReal }) => {
  const longestBurst = isReal ? 120 : 6;
  const steps = weighted(
    [12, step(longestBurst, 2)],
    [3, record({ type: constant('turns'), count: few })],
    [1, record({ type: constant('wait'), ms })],
    [1, crowd],
    [isReal ? 7 : 0, ambush(longestBurst)],
  );
  const any = record({
    pool,
    /** Shuffles the order of ready tasks on the virtual host. */
    seed: seldom(3, nat()),
    /** With 0, the virtual host's own, each closure has a turn of the event loop, and no microtask can be overtaken. */
    sliceMs: constantFrom(0, 5, 5),
    /** An observer makes threads announce their starts, so programs run with and without one. */
    isObserved: fc.boolean(),
    runners: fc.array(runner, { minLength: 1, maxLength: 4 }),
    steps: fc.array(steps, { maxLength: 40, size: 'max' }).map((all) => all.flat()),
  });
  return isReal ? any : weighted([4, any], [1, any.map(prioritiesOnly)]);
};
