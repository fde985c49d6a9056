// The chaos test for isolation: 'process'. Its faults are those that only a process can survive, and since no memory
// is shared, the tasks record their starts in a file.
const assert = require('node:assert');
const { execFileSync } = require('node:child_process');
const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { setImmediate, setTimeout: sleep } = require('node:timers/promises');
const { ParallelTaskRunner, SequencedTaskRunner, threadModule, ThreadPool } = require('taskloom');
const { require: requireSource } = require('tsx/cjs/api');

const { seededRandom } = requireSource('../../../testing/src/seeded-random.ts', __filename);

const work = threadModule(join(__dirname, 'process-chaos-work.cjs'));

const WAVE = 2000;
const STREAMS_IN_WAVE = 20;
const PATIENCE_MS = 120_000;
const PRIORITIES = ['best-effort', 'user-visible', 'user-blocking'];

const crash = { odds: 2, endings: ['ERR_THREAD_CRASHED'] };
const timeOut = { odds: 2, endings: ['ERR_TASK_TIMEOUT'], timeoutMs: 5 };

/** For each deed: how many in a wave on average, and how it may end if nobody cancels it. */
const DEEDS = {
  exit: crash,
  segfault: crash,
  killed: crash,
  uncaught: crash,
  runaway: timeOut,
  blocked: timeOut,
  polite: timeOut,
  doomed: { odds: 3, endings: ['completed'] },
  slow: { odds: 6, endings: ['completed', 'ERR_TASK_TIMEOUT'], timeoutMs: 2 },
  throw: { odds: 50, endings: ['threw'] },
  async: { odds: 100, endings: ['completed'] },
  boxed: { odds: 100, endings: ['completed'] },
  number: { odds: WAVE, endings: ['completed'] },
};

function postWave(runners, random) {
  const tasks = [];
  const lastOf = new Map();
  for (let index = 0; index < WAVE; index++) {
    const runner = runners[random(runners.length)];
    let roll = random(WAVE);
    const deed = Object.keys(DEEDS).find((name) => (roll -= DEEDS[name].odds) < 0);
    const handle = runner.postTask(work.run(index, deed), { timeoutMs: DEEDS[deed].timeoutMs });
    const task = { index, deed, handle, previous: lastOf.get(runner), starts: 0, lines: [] };
    if (runner instanceof SequencedTaskRunner) lastOf.set(runner, task);
    tasks.push(task);

    const [mischief, distance] = [random(200), 1 + random(12)];
    const note = (ending) => {
      task.ending = ending;
      const victim = tasks[index + distance];
      if (mischief < 12 && victim?.handle.cancel()) victim.isCancelled = true;
      if (mischief === 12) runner.updatePriority(PRIORITIES[distance % 3]);
      if (mischief === 13) {
        runner.pause();
        runner.resume();
      }
    };
    handle.then(
      (value) => note((deed === 'boxed' ? value.get('index') : value) === index ? 'completed' : `result ${value}`),
      (error) => note(error.code ?? (error.message === `task ${index}` ? 'threw' : `${error}`)),
    );
  }
  return tasks;
}

/** Each item and each grant of room is a message, which the child may read at any of its looks for an abort. */
async function readStreams(runner, random) {
  for (let left = STREAMS_IN_WAVE; left > 0; left--) {
    const [length, stallsEvery, restsEvery] = [random(80), 2 + random(15), 1 + random(30)];
    let count = 0;
    for await (const { number } of runner.postStream(work.numbers(length, stallsEvery))) {
      assert.equal(number, count++, 'A stream has a gap');
      if (count % restsEvery === 0) await setImmediate();
    }
    assert.equal(count, length, 'A stream was cut short');
  }
}

function checkWave(tasks, log, pids) {
  const lines = log.split('\n').slice(0, -1);
  for (const [line, text] of lines.entries()) {
    const [event, index, pid] = text.split(' ');
    if (event === 'start') tasks[index].starts++;
    tasks[index].lines.push(line);
    pids.add(Number(pid));
  }
  for (const task of tasks) {
    const { index, deed, ending, starts, previous, isCancelled } = task;
    const claim = (isTrue, what) => isTrue || assert.fail(`Task ${index} (${deed}, ended as ${ending}) ${what}`);
    claim(starts <= 1, 'started twice');
    claim((isCancelled ? ['ERR_TASK_CANCELLED'] : DEEDS[deed].endings).includes(ending), 'ended wrongly');
    // On a busy machine, a process can be timed out and ended between its start and the task's first line.
    claim(starts === 1 || isCancelled || ending === 'ERR_TASK_TIMEOUT', 'was lost');
    const before = previous?.lastLine ?? -1;
    claim(starts === 0 || task.lines[0] > before, 'broke the order of its sequence');
    task.lastLine = Math.max(before, ...task.lines);
  }
}

/** Each child leads a group, which also holds what it started. One that has died may wait a while to be reaped. */
async function checkNoneLeft(pids) {
  for (const giveUpAt = Date.now() + 20_000; ; await sleep(20)) {
    const rows = execFileSync('ps', ['-A', '-o', 'pgid=,stat=,comm='], { encoding: 'utf8' }).trim().split('\n');
    const left = rows.filter((row) => pids.has(parseInt(row)) && !/^\s*\d+\s+Z/.test(row));
    if (left.length === 0) return;
    assert(Date.now() < giveUpAt, `Processes are left: ${left}`);
  }
}

/** Resolves to how many tasks ended in each way, and how many processes ran them. */
exports.runProcessChaos = async ({ seed, tasks: count, afterWave }) => {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-chaos-'));
  const logFile = join(folder, 'log');
  const [random, reports, totals] = [seededRandom(seed), [], { tasks: 0, processes: 0, endings: {} }];
  const pool = new ThreadPool({
    isolation: 'process',
    workers: 3,
    killAfterMs: 8,
    starvationMs: 20,
    env: { CHAOS_LOG: logFile },
    onError: (error, task) => reports.push({ error, task }),
  });
  const runners = [
    ...PRIORITIES.map((priority) => new SequencedTaskRunner({ pool, priority })),
    new ParallelTaskRunner({ pool }),
    new ParallelTaskRunner({ pool, maxConcurrency: 2 }),
  ];
  // In a pool of their own, since a stream that meets a doomed process is cut short.
  const streamPool = new ThreadPool({ isolation: 'process', workers: 1, env: { CHAOS_LOG: logFile } });
  const streamRunner = new SequencedTaskRunner({ pool: streamPool });
  const pids = new Set();
  try {
    while (totals.tasks < count) {
      writeFileSync(logFile, '');
      const tasks = postWave(runners, random);
      const hang = setTimeout(() => assert.fail('A wave hung'), PATIENCE_MS);
      await Promise.all(runners.map((runner) => runner.waitIdle()));
      await readStreams(streamRunner, random);
      clearTimeout(hang);
      await setImmediate();
      checkWave(tasks, readFileSync(logFile, 'utf8'), pids);
      for (const { ending } of tasks) totals.endings[ending] = (totals.endings[ending] ?? 0) + 1;
      totals.tasks += WAVE;
      // Nobody can await the death of a process that has no task, or whose task was cancelled or timed out first.
      for (const { error } of reports.splice(0)) if (error.code !== 'ERR_THREAD_CRASHED') throw error;
      const { queued, active, ended } = pool.stats();
      const endedCount = Object.values(ended).reduce((sum, each) => sum + each);
      assert.equal(`${[queued, active, endedCount]}`, `0,0,${totals.tasks}`, 'The counters are off');
      await afterWave?.(totals);
    }
    await pool.shutdown();
    await checkNoneLeft(pids);
    return { ...totals, processes: pids.size };
  } finally {
    for (const each of [pool, streamPool]) await each.shutdown({ timeoutMs: 0 }).catch(() => {});
    rmSync(folder, { recursive: true });
  }
};
