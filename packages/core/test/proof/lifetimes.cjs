// Random rounds on threads that are shared, recycled, resized and lost. Each thread logs all that it does, so every
// start is counted. The seed decides what is posted and what is done to it. How that interleaves is up to the machine.
const assert = require('node:assert');
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { SequencedTaskRunner, SingleThreadTaskRunner, threadModule, ThreadPool } = require('taskloom');

const work = threadModule(join(__dirname, 'lifetimes-work.cjs'));

const ROUND = 240;
const PATIENCE_MS = 100_000;
const PRIORITIES = ['best-effort', 'user-visible', 'user-blocking'];

/** For each deed: how many in a round on average, and how it ends if nothing else strikes it. */
const DEEDS = {
  exit: { odds: 2, ending: 'ERR_THREAD_CRASHED', isFatal: true },
  stray: { odds: 1, ending: 'ERR_THREAD_CRASHED', isFatal: true },
  spin: { odds: 1, ending: 'ERR_TASK_TIMEOUT', timeoutMs: 1, isFatal: true },
  deaf: { odds: 2, ending: 'ERR_TASK_TIMEOUT', timeoutMs: 1, isFatal: true },
  polite: { odds: 5, ending: 'ERR_TASK_TIMEOUT', timeoutMs: 1 },
  nested: { odds: 4, ending: 'completed' },
  throw: { odds: 20, ending: 'threw' },
  plain: { odds: 60, ending: 'completed' },
  nap: { odds: ROUND, ending: 'completed' },
};

function seededRandom(seed) {
  let state = seed >>> 0;
  return (below) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * below);
}

/** Gives `run` a pool whose threads log, and resolves to the log once that pool has shut down. */
async function logOf(options, run) {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-lifetimes-'));
  const env = { LOG: join(folder, 'log'), DOWN: join(folder, 'down') };
  writeFileSync(env.LOG, '');
  const pool = new ThreadPool({ workers: 1, env, ...options });
  let timer;
  const hang = new Promise((_, reject) => (timer = setTimeout(reject, PATIENCE_MS, new Error('A round hung'))));
  try {
    await Promise.race([run(pool, env).then(() => pool.shutdown({ timeoutMs: Infinity })), hang]);
    return readFileSync(env.LOG, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => line.split(' '));
  } finally {
    clearTimeout(timer);
    await pool.shutdown({ timeoutMs: 0 }).catch(() => {});
    rmSync(folder, { recursive: true });
  }
}

/** In a calm round no thread is lost, so everything must come out exactly. */
async function postRound(pool, random, isCalm) {
  const runners = [pool, pool, ...PRIORITIES.map((priority) => new SequencedTaskRunner({ pool, priority }))];
  const [tasks, errands, lastOf] = [[], [], new Map()];
  for (let index = 0; index < ROUND; index++) {
    let roll = random(ROUND);
    const chosen = Object.keys(DEEDS).find((name) => (roll -= DEEDS[name].odds) < 0);
    const deed = isCalm && DEEDS[chosen].isFatal ? 'nap' : chosen;
    const runner = runners[random(runners.length)];
    const handle = runner.postTask(work.run(index, deed), { name: `${index}`, timeoutMs: DEEDS[deed].timeoutMs });
    const task = { index, deed, handle, previous: lastOf.get(runner) };
    if (runner !== pool) lastOf.set(runner, task);
    const [mischief, distance] = [random(100), 1 + random(20)];
    const note = (ending, error) => {
      Object.assign(task, { ending, error });
      const victim = tasks[index + distance];
      if (mischief < 8 && victim?.handle.cancel()) victim.isCancelled = true;
      if (mischief === 8) pool.workers = 1 + (distance % 3);
      if (mischief === 9)
        errands.push(pool.postToEachThread(work.note('errand', index)).catch((e) => assert(!isCalm, e)));
    };
    task.done = handle.then(
      (name) => note(name === `${index}` ? 'completed' : `the context of task ${name}`),
      (error) => note(error.code ?? (error.message === `task ${index}` ? 'threw' : `${error}`), error),
    );
    tasks.push(task);
  }
  await Promise.all(tasks.map((task) => task.done));
  await Promise.all(errands);
  return tasks;
}

function checkThreads(log, tasks, { tasksPerThread, recycleAfter }, isCalm) {
  const threads = new Map();
  log.forEach(([what, id, index], line) => {
    if (!threads.has(id)) threads.set(id, { events: [], running: 0, runs: 0, errands: new Set() });
    const thread = threads.get(id);
    thread.events.push(what);
    thread.lastLine = line;
    if (what === 'start') {
      assert(tasks[index].thread === undefined, `Task ${index} started twice`);
      Object.assign(tasks[index], { thread, startLine: line, neighbours: thread.running });
      assert(++thread.running <= tasksPerThread, 'A thread ran more than tasksPerThread at once');
      thread.isStruck ||= DEEDS[tasks[index].deed].isFatal;
    } else if (what === 'end') [tasks[index].endLine] = [line, thread.running--];
    else if (what === 'errand') assert(thread.errands.size < thread.errands.add(index).size, 'An errand ran twice');
    if (what === 'start' || what === 'child') assert(++thread.runs <= recycleAfter.tasks, 'A thread was not recycled');
  });
  for (const { events, running } of threads.values()) {
    assert.equal(events[0], 'up', 'A thread was used before its set-up');
    if (isCalm || events.includes('down'))
      assert.equal(`${running} ${events.slice(-2)}`, '0 down,exit', 'A thread did not end in order');
  }
  return threads.size;
}

function checkTask(task, { tasksPerThread }, isCalm) {
  const { index, deed, ending, error, thread, previous } = task;
  const claim = (isTrue, what) => isTrue || assert.fail(`Task ${index} (${deed}, ended as ${ending}) ${what}`);
  if (task.isCancelled) claim(ending === 'ERR_TASK_CANCELLED', 'ignored its cancel');
  else if (ending === DEEDS[deed].ending) claim(thread !== undefined || DEEDS[deed].timeoutMs, 'was lost');
  else {
    claim(ending === 'ERR_THREAD_CRASHED' && tasksPerThread > 1 && !isCalm, `ended wrongly: ${error?.message}`);
    claim(/any of them may be the cause|was ended, because task "\d+"/.test(error.message), `got ${error.message}`);
    claim(/was ended/.test(error.message) || (thread?.isStruck ?? true) || deed === 'nested', 'died of no fault');
  }
  const before = previous?.lastLine ?? -1;
  claim(thread === undefined || task.startLine > before, 'broke the order of its sequence');
  task.lastLine = Math.max(before, task.endLine ?? thread?.lastLine ?? -1);
}

/** Resolves to the totals. `shared` counts the tasks that started beside another, and `struck` those lost with one. */
exports.runLifetimes = async ({ seed, rounds, isolation }) => {
  const random = seededRandom(seed);
  const totals = { tasks: 0, threads: 0, shared: 0, struck: 0 };
  for (let round = 0; round < rounds; round++) {
    const isCalm = round % 2 === 1;
    const options = {
      isolation,
      workers: 2,
      minWorkers: random(3),
      tasksPerThread: [30, 30, 1, 1, 3, 3][round % 6],
      recycleAfter: { tasks: 30 + random(100) },
      killAfterMs: isCalm ? Infinity : 20,
      setUpThread: work.setUp(),
      tearDownThread: work.note('down'),
    };
    const reports = [];
    let tasks;
    const log = await logOf({ ...options, onError: (error) => reports.push(error) }, async (pool) => {
      tasks = await postRound(pool, random, isCalm);
    });
    totals.threads += checkThreads(log, tasks, options, isCalm);
    for (const task of tasks) {
      checkTask(task, options, isCalm);
      totals.tasks++;
      if (task.neighbours > 0) totals.shared++;
      if (task.ending === 'ERR_THREAD_CRASHED' && !DEEDS[task.deed].isFatal) totals.struck++;
    }
    // Nobody can await the crash of a task that was cancelled first. A busy machine can outlast a tear-down's grace.
    for (const error of reports) if (isCalm || !/^ERR_(THREAD_CRASHED|TASK_TIMEOUT)$/.test(error.code)) throw error;
  }
  return totals;
};

/** What goes wrong once in a thread's life, and what must happen at its end. */
exports.checkMishaps = async ({ isolation }) => {
  const flaky = threadModule(join(__dirname, '../threads/imports-flaky.mjs'));
  const log = await logOf({ isolation, setUpThread: work.setUp() }, async (pool, { DOWN }) => {
    await pool.postTask(work.run(0, 'plain'), { name: 'earlier' });
    await assert.rejects(pool.postTask(work.run(1, 'stray')).then(), /An earlier task may be the cause: .*"earlier"/);
    writeFileSync(DOWN, '');
    await assert.rejects(pool.postTask(flaky.answer()).then(), { code: 'ERR_MODULE_LOAD' });
    rmSync(DOWN);
    assert.equal(await pool.postTask(flaky.answer()), 42);
    await new SingleThreadTaskRunner({ pool }).create(work.Resource).ping();
  });
  const [, owner] = log.find(([what]) => what === 'dispose') ?? assert.fail('A live object was not disposed of');
  const events = log.filter(([, id]) => id === owner).map(([what]) => what);
  assert.deepEqual(events, ['up', 'dispose', 'exit'], 'An exit handler did not run');
  return true;
};
