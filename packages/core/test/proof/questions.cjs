// Random tasks that read a streamed source, ask a bound call about each item and log it, among failures, cancels,
// timeouts, crashes and a shutdown. A plain model says what each may have seen.
const assert = require('node:assert');
const { Readable, Writable } = require('node:stream');
const { pipeline } = require('node:stream/promises');
const { setTimeout: sleep } = require('node:timers/promises');
const fc = require('fast-check');
const { bindCall, createTaskRunner, ParallelTaskRunner, streamed, threadModule, ThreadPool } = require('taskloom');

const work = threadModule(require.resolve('./questions-work.cjs'));

const rarely = (arbitrary) => fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });

const plans = fc.record({
  isStream: fc.boolean(),
  isSequenced: fc.boolean(),
  length: fc.nat(12),
  limit: fc.oneof(fc.constant(99), fc.nat(6)),
  sourceFailsAt: rarely(fc.nat(6)),
  callFailsAt: rarely(fc.nat(6)),
  answer: fc.constantFrom('at once', 'at once', 'later', 'from a worker'),
  ending: rarely(fc.constantFrom('throws', 'throws', 'waits', 'waits', 'exits', 'spins')),
  /** At -1, just after the post. */
  cancelAt: rarely(fc.integer({ min: -1, max: 5 })),
  timeoutMs: rarely(fc.integer({ min: 1, max: 10 })),
  shutdownBehavior: fc.constantFrom('skip', 'skip', 'block', 'continue'),
});

const programs = fc.record({
  tasksPerThread: fc.constantFrom(1, 1, 3),
  plans: fc.array(plans, { minLength: 12, maxLength: 24 }),
  /** After that many tasks have ended. */
  shutdownAfter: fc.option(fc.integer({ min: 4, max: 10 }), { nil: undefined, freq: 2 }),
});

/** How the task ends if nothing from outside comes between: with its items, or with the message of an error. */
function expectationOf({ id, length, limit, sourceFailsAt, callFailsAt, ending }) {
  const items = [];
  for (let index = 0; index < limit && index <= length; index++) {
    if (index === sourceFailsAt) return { items, message: `source ${id}` };
    if (index === length) break;
    if (index === callFailsAt) return { items, message: `call ${id}` };
    items.push(2 * index);
  }
  return { items, message: ending === undefined ? undefined : `task ${id}` };
}

/** Posts one task, and resolves to what was seen of it on this thread. */
async function post(plan, runners) {
  const { id, length, sourceFailsAt, callFailsAt, answer, cancelAt, ending, shutdownBehavior } = plan;
  const seen = { reads: 0, closes: 0, calls: [], items: [], error: undefined };
  const controller = new AbortController();
  const source = {
    async next() {
      assert.equal(seen.closes, 0, `source ${id} was read after it was closed`);
      const index = seen.reads++;
      if (index === cancelAt) controller.abort();
      if (index % 3 === 2) await sleep(1);
      if (index === sourceFailsAt) throw new Error(`source ${id}`);
      return { done: index === length, value: index };
    },
    return: async () => (seen.closes++, { done: true }),
    [Symbol.asyncIterator]: () => source,
  };
  const call = bindCall(runners.answers, (item) => {
    seen.calls.push(item);
    if (item === callFailsAt) throw new Error(`call ${id}`);
    return answer === 'at once' ? 2 * item : answer === 'later' ? sleep(1, 2 * item) : work.double(item);
  });
  const timeoutMs = plan.timeoutMs ?? (ending === 'waits' || ending === 'spins' ? 30 : undefined);
  const options = { name: String(id), signal: controller.signal, timeoutMs, shutdownBehavior };
  const runner = plan.isSequenced ? runners.sequence : runners.parallel;
  const args = [plan, streamed(source), call];
  const posted = plan.isStream
    ? runner.postStream(work.doubleItems(...args), options)
    : runner.postTask(work.collect(...args), options);
  if (cancelAt === -1) controller.abort();
  try {
    for await (const item of await posted) seen.items.push(item);
  } catch (error) {
    seen.error = error;
  }
  return Object.assign(seen, { isCancelled: controller.signal.aborted, isTimed: timeoutMs !== undefined });
}

function judge(plan, seen, program) {
  const { items, message } = expectationOf(plan);
  const { error } = seen;
  const label = `task ${plan.id} (${error?.message})`;
  assert.equal(seen.closes, 1, `the source of ${label} was not closed once`);
  assert.deepEqual(seen.items, items.slice(0, seen.items.length), `G16: the items of ${label}`);
  assert.deepEqual(seen.calls, [...seen.calls.keys()], `G2, G7: the calls of ${label}`);
  assert(seen.reads <= seen.calls.length + 1, `the source of ${label} was read ahead`);
  if (error === undefined)
    return assert.deepEqual([seen.items, undefined], [items, message], `G7: ${label} is not whole`);

  const mayCrashOthers = program.tasksPerThread > 1 && program.plans.some(({ ending }) => ending !== undefined);
  const excuses = {
    AbortError: seen.isCancelled,
    ERR_TASK_TIMEOUT: seen.isTimed,
    // A slow machine may let an aborted task's grace run out, which ends its neighbours too.
    ERR_THREAD_CRASHED:
      plan.ending === 'exits' || mayCrashOthers || (program.tasksPerThread > 1 && /ended/.test(error.message)),
    ERR_RUNNER_CLOSED: program.shutdownAfter !== undefined && plan.shutdownBehavior !== 'block',
  };
  assert(error.message === message || excuses[error.code] || excuses[error.name], `G7: ${label} had no such cause`);
}

async function check(program, isolation) {
  const faults = [];
  const pool = new ThreadPool({
    workers: 2,
    isolation,
    tasksPerThread: program.tasksPerThread,
    killAfterMs: 50,
    // G9: a call whose worker has gone has nobody else to tell, and a task may exit after it has been aborted.
    onError: (error) =>
      /^call \d|exited with code 1/.test(error.message) || error.code === 'ERR_THREAD_CRASHED' || faults.push(error),
    onOutput: ({ task, text }) =>
      text === `${task?.name}\n` || faults.push(`${task?.name} is said to have logged ${text}`),
  });
  const parallel = () => new ParallelTaskRunner({ pool });
  const runners = { sequence: createTaskRunner({ pool }), parallel: parallel(), answers: parallel() };
  const all = program.plans.map((plan, id) => ({ ...plan, id }));
  let ended = 0;
  const noteEnd = () =>
    void (
      ++ended === program.shutdownAfter && pool.shutdown({ timeoutMs: 60_000 }).catch((error) => faults.push(error))
    );
  const seen = await Promise.all(all.map((plan) => post(plan, runners).finally(noteEnd)));
  await pool.shutdown({ timeoutMs: 60_000 });
  await sleep(0);
  all.forEach((plan, id) => judge(plan, seen[id], program));
  assert.deepEqual(faults, []);
  return seen.map(({ error }) =>
    error === undefined ? 'completed' : typeof error.code === 'string' ? error.code : error.name,
  );
}

/** Resolves to the ways in which tasks ended. */
exports.checkQuestions = async ({ seed, runs, isolation }) => {
  const endings = new Set();
  const property = fc.asyncProperty(programs, async (program) => {
    for (const ending of await check(program, isolation)) endings.add(ending);
  });
  await fc.assert(property, { seed, numRuns: runs, endOnFailure: true });
  return [...endings].sort();
};

/** Sends that much through a worker, to a reader that is sometimes slow. Resolves to how far this process grew. */
exports.runPipeline = async ({ megabytes, isolation }) => {
  const pool = new ThreadPool({ workers: 1, isolation });
  const runner = createTaskRunner({ pool });
  await runner.postTask(work.double(1));
  const count = 16 * megabytes;
  const before = process.memoryUsage.rss();
  const startedAt = performance.now();
  let [made, written, maxAhead, maxRss] = [0, 0, 0, before];
  function* chunks() {
    while (made < count) yield Buffer.alloc(65_536, made++);
  }
  function write(chunk, _, done) {
    assert.deepEqual([chunk.length, chunk[0] ^ 0xff, chunk.at(-1)], [65_536, written % 256, written % 256]);
    maxAhead = Math.max(maxAhead, made - ++written);
    if (written % 256 > 0) return done();
    maxRss = Math.max(maxRss, process.memoryUsage.rss());
    setTimeout(done, 2);
  }
  const source = Readable.from(chunks());
  await pipeline(source, (items) => runner.postStream(work.invert(streamed(items))), new Writable({ write }));
  const seconds = (performance.now() - startedAt) / 1000;
  await pool.shutdown();
  return {
    megabytes: written / 16,
    maxChunksAhead: maxAhead,
    grewMb: Math.round((maxRss - before) / 2 ** 20),
    seconds,
  };
};
