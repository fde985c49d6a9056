// The chaos test: waves of thread tasks on real threads, among crashes, cancels, timeouts, pauses and priorities.
// The seed decides what is posted and what is done to it. How that interleaves is up to the machine.
const assert = require('node:assert');
const { join } = require('node:path');
const { setImmediate } = require('node:timers/promises');
const { isDeepStrictEqual } = require('node:util');
const { require: requireSource } = require('tsx/cjs/api');
const { KeyedTaskRunner, ParallelTaskRunner, SequencedTaskRunner, threadModule, ThreadPool } = require('taskloom');
const { cargoOf, HEAVY } = require('./chaos-cargo.cjs');
const { unlessHung } = require('./hang-watch.cjs');
const { Trace } = require('./trace.cjs');

const { seededRandom } = requireSource('../../../testing/src/seeded-random.ts', __filename);

const work = threadModule(join(__dirname, 'chaos-work.cjs'));

const WAVE = 10_000;
const PRIORITIES = ['best-effort', 'user-visible', 'user-blocking'];

/** For each deed: how many in a wave on average, and how it may end if nobody cancels it. */
const DEEDS = {
  exit: { odds: 2, endings: ['ERR_THREAD_CRASHED'] },
  uncaught: { odds: 1, endings: ['ERR_THREAD_CRASHED'] },
  runaway: { odds: 1, endings: ['ERR_TASK_TIMEOUT'], timeoutMs: 1 },
  polite: { odds: 4, endings: ['ERR_TASK_TIMEOUT'], timeoutMs: 1 },
  slow: { odds: 8, endings: ['completed', 'ERR_TASK_TIMEOUT'], timeoutMs: 2 },
  throw: { odds: 100, endings: ['threw'] },
  async: { odds: 500, endings: ['completed'] },
  boxed: { odds: 500, endings: ['completed'] },
  number: { odds: WAVE, endings: ['completed'] },
};

/** Inside another value, a Buffer arrives as a Uint8Array. */
const nested = (value) => (Buffer.isBuffer(value) ? new Uint8Array(value) : value);

class Chaos {
  totals = { tasks: 0, batched: 0, takenBack: 0, wraps: 0, endings: {} };
  trace = Trace.create(WAVE);
  reports = [];
  tasks = [];

  constructor(seed) {
    this.random = seededRandom(seed);
    const onError = (error, task) => this.reports.push({ error, task });
    const pool = (this.pool = new ThreadPool({ workers: 3, killAfterMs: 3, starvationMs: 20, onError }));
    this.runners = [
      ...PRIORITIES.map((priority) => new SequencedTaskRunner({ pool, priority })),
      new KeyedTaskRunner({ pool }),
      new ParallelTaskRunner({ pool }),
      new ParallelTaskRunner({ pool, maxConcurrency: 40 }),
    ];
  }

  /** Counts what shows that the test reaches its aims, and that nothing outside the core can see. */
  async spyOnTransport() {
    const { pool, totals } = this;
    await pool.postTask(work.ready());
    totals.tasks++;
    const lane = pool.core.sharedLane(false);
    const [worker] = lane.group.active;
    const writers = Object.getPrototypeOf(worker.batch.writer);
    const { recall } = writers;
    writers.recall = function (task) {
      totals.takenBack++;
      recall.call(this, task);
    };
    const rings = Object.getPrototypeOf(worker.connection.transport.board.argumentRing);
    const { allocate } = rings;
    rings.allocate = function (size) {
      const isEmpty = this.words[this.released] === this.tail;
      const at = allocate.call(this, size);
      if (at === this.start && !isEmpty) totals.wraps++;
      return at;
    };
    return () => ((rings.allocate = allocate), (writers.recall = recall));
  }

  async runWave() {
    this.tasks = [];
    this.trace.clear();
    const lastOfSequence = new Map();
    while (this.tasks.length < WAVE) {
      const [choice, key] = [this.random(this.runners.length), this.random(5)];
      const runner = this.runners[choice];
      const priority = this.random(3) === 0 ? PRIORITIES[this.random(3)] : undefined;
      const sequence =
        runner instanceof KeyedTaskRunner ? `key ${key}` : runner instanceof SequencedTaskRunner && runner;
      const isHeavy = this.random(12) === 0;
      for (let left = this.random(200); left > 0 && this.tasks.length < WAVE; left--) {
        const task = this.post(runner, key, priority, lastOfSequence.get(sequence), isHeavy);
        if (sequence) lastOfSequence.set(sequence, task);
      }
      if (this.random(4) === 0) await setImmediate();
    }

    await unlessHung(this.pool, Promise.all(this.runners.map((runner) => runner.waitIdle())), 'A wave hung');
    for (let turns = 0; turns < 2; turns++) await setImmediate();
    this.check();
  }

  post(runner, key, priority, previous, isHeavy) {
    const { trace, random } = this;
    const index = this.tasks.length;
    let roll = random(WAVE);
    const deed = Object.keys(DEEDS).find((name) => (roll -= DEEDS[name].odds) < 0);
    const task = { index, deed, previous, copies: 0 };
    // Arguments are read on their way to a thread, so a getter sees the first sending, and what had not yet run by then.
    const probe = {
      get sent() {
        task.wasBatched ||= previous?.copies > 0 && previous.cancelledAt === undefined && !trace.starts[previous.index];
        return ++task.copies;
      },
    };
    const cargo = [index, isHeavy ? HEAVY : random(1000), random(1_000_000)];
    const isRight = (value) =>
      // A Buffer that brought its neighbours would have their bytes too.
      value[1]?.byteLength === value[1]?.buffer?.byteLength &&
      isDeepStrictEqual(
        [deed === 'boxed' ? value[0].get('index') : value[0], value[1]],
        [index, nested(cargoOf(...cargo))],
      );
    const affinity = index % 7 === 0 ? index % 3 : undefined;
    const args = [
      work.run(index, deed, probe, cargoOf(...cargo)),
      { priority, affinity, timeoutMs: DEEDS[deed].timeoutMs },
    ];
    task.handle = runner.postTask(...(runner instanceof KeyedTaskRunner ? [key, ...args] : args));
    this.tasks.push(task);

    // Each ending may set off something that hits the tasks close behind it, which are likely to be on a thread.
    const [mischief, distance] = [random(1000), 1 + random(60)];
    const note = (ending) => {
      task.ending = ending;
      const victim = this.tasks[index + distance];
      if (mischief < 60 && victim?.handle.cancel()) victim.cancelledAt = trace.tick();
      if (mischief === 60) runner.updatePriority(PRIORITIES[distance % 3]);
      if (mischief > 60 && mischief < 65) {
        runner.pause();
        runner.resume();
      }
    };
    task.handle.then(
      (value) => note(isRight(value) ? 'completed' : 'a wrong result'),
      (error) => note(error.code ?? (error.message === `task ${index}` ? 'threw' : `${error}`)),
    );
    return task;
  }

  check() {
    const { trace, totals, tasks } = this;
    for (const task of tasks) {
      const { index, deed, ending, cancelledAt, previous } = task;
      const claim = (isTrue, what) => isTrue || assert.fail(`Task ${index} (${deed}, ended as ${ending}) ${what}`);
      const starts = trace.starts[index];
      claim(starts <= 1, 'started twice');
      claim(task.copies <= 1, 'had its arguments read twice');
      if (cancelledAt === undefined) {
        claim(DEEDS[deed].endings.includes(ending), 'ended wrongly');
        // On a busy machine, a thread can be timed out and ended between its claim and the task's first line.
        claim(starts === 1 || ending === 'ERR_TASK_TIMEOUT', 'was lost');
      } else {
        claim(ending === 'ERR_TASK_CANCELLED', 'ignored its cancel');
        claim(trace.claimableFrom[index] < cancelledAt, 'started after its cancel');
      }
      const before = previous?.lastTick ?? 0;
      claim(trace.start[index] === 0 || trace.start[index] > before, 'broke the order of its sequence');
      task.lastTick = Math.max(before, trace.start[index], trace.end[index]);

      totals.tasks++;
      totals.endings[ending] = (totals.endings[ending] ?? 0) + 1;
      if (task.wasBatched) totals.batched++;
    }
    // The one failure that nobody can await is the crash of a task that was cancelled first.
    for (const report of this.reports.splice(0)) {
      const task = tasks.find((each) => each.handle.id === report.task?.id);
      if (task?.cancelledAt === undefined || !['exit', 'uncaught'].includes(task.deed)) throw report.error;
    }
    const { queued, active, delayed, ended } = this.pool.stats();
    const endedCount = Object.values(ended).reduce((sum, count) => sum + count);
    assert.equal(`${[queued, active, delayed, endedCount]}`, `0,0,0,${totals.tasks}`, 'The counters are off');
    this.tasks = [];
  }
}

/**
 * Resolves to the totals. `batched` counts the tasks that were sent before the one ahead of them in their
 * sequence had started, `takenBack` how often a task came back from a thread, and `wraps` how often the ring of a
 * thread's arguments came round while it was in use.
 */
exports.runChaos = async ({ seed, tasks, afterWave }) => {
  const chaos = new Chaos(seed);
  const stopSpying = await chaos.spyOnTransport();
  try {
    while (chaos.totals.tasks < tasks) {
      await chaos.runWave();
      await afterWave?.(chaos.totals);
    }
    await chaos.pool.shutdown();
    return chaos.totals;
  } finally {
    stopSpying();
    await chaos.pool.shutdown({ timeoutMs: 0 }).catch(() => {});
  }
};
