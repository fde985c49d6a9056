const assert = require('node:assert');
const { join } = require('node:path');
const taskloom = require('taskloom');
const { act } = require('./model-work.cjs');
const { Trace } = require('./trace.cjs');

const work = taskloom.threadModule(join(__dirname, 'model-work.cjs'));

const MOST_TASKS = 4096;
const RUNNERS = {
  sequenced: taskloom.SequencedTaskRunner,
  parallel: taskloom.ParallelTaskRunner,
  keyed: taskloom.KeyedTaskRunner,
  single: taskloom.SingleThreadTaskRunner,
};

/** A setting over time. A change takes from one tick to another, and in between either value may apply. */
class History {
  constructor(trace, value) {
    this.trace = trace;
    this.spans = [{ value, from: 0, to: Infinity }];
  }

  get value() {
    return this.spans.at(-1).value;
  }

  change(value, apply) {
    const from = this.trace.tick();
    apply();
    this.spans.at(-1).to = this.trace.tick();
    this.spans.push({ value, from, to: Infinity });
  }

  /** Every value that may have applied between two ticks. */
  during(from, to = from) {
    return this.spans.filter((span) => span.from <= to && span.to >= from).map((span) => span.value);
  }
}

/** Takes a program's steps on a pool, and keeps a record of them for the invariants. */
class ProgramRun {
  trace = Trace.create(MOST_TASKS);
  tasks = [];
  idleWaits = [];
  events = [];
  /** What went wrong inside a task, where a throw would pass for the task's own. */
  faults = [];
  poolState = new History(this.trace, 'open');
  #controller = new AbortController();
  #isWindingUp = false;

  constructor(program) {
    this.program = program;
  }

  attach(pool) {
    this.pool = pool;
    this.endedBefore = pool.stats().ended;
    this.startedAtMs = this.trace.now();
    if (this.program.isObserved) pool.observe((event) => this.events.push(event));
    this.runners = this.program.runners.map(({ kind, options: given }) => {
      const options = kind === 'pool' ? {} : given;
      const hasLimit = kind === 'parallel' || kind === 'keyed';
      return {
        kind,
        options,
        real: kind === 'pool' ? pool : new RUNNERS[kind]({ ...options, pool }),
        limit: new History(this.trace, (hasLimit && options.maxConcurrency) || Infinity),
        priority: new History(this.trace, options.priority ?? 'user-visible'),
        paused: new History(this.trace, false),
        closed: new History(this.trace, false),
        sequences: [[], [], []],
      };
    });
  }

  take(step) {
    const runner = this.runners[step.runner % this.runners.length];
    if (runner?.kind !== 'pool' || step.type === 'post') this[step.type](step, runner);
  }

  /** Resumes what is paused and touches nothing else, so that a lost wake-up stays lost. */
  windUp() {
    this.#isWindingUp = true;
    for (const runner of this.runners) if (runner.paused.value) this.resume({}, runner);
  }

  get hasSettled() {
    return [...this.tasks, ...this.idleWaits].every((each) => each.outcome);
  }

  get isIdle() {
    const { queued, active, delayed } = this.pool.stats();
    return queued === 0 && active === 0 && delayed === 0;
  }

  post(step, runner) {
    for (let made = 0; made < step.count && this.tasks.length < MOST_TASKS; made++) {
      const isSequenced = runner.kind !== 'parallel' && runner.kind !== 'pool';
      const sequence = isSequenced ? runner.sequences[runner.kind === 'keyed' ? step.key : 0] : undefined;
      const signal = step.hasSignal ? this.#controller.signal : undefined;
      const index = this.tasks.length;
      // Only the first of a burst is slow, so that the rest wait behind it and the program stays short.
      const behavior = made === 0 ? step.behavior : { ...step.behavior, sleepMs: undefined, blockMs: undefined };
      const inside = made === 0 ? step.inside : undefined;
      const task = { ...step.options, index, runner, sequence, signal, behavior, inside, where: step.where };
      this.tasks.push(task);
      sequence?.push(task);

      task.postedAtMs = this.trace.now();
      task.postedAt = this.trace.tick();
      const args = [this.#bodyOf(task), { ...step.options, signal }];
      task.handle = runner.real.postTask(...(runner.kind === 'keyed' ? [step.key, ...args] : args));
      task.handle.then(
        (value) => (task.outcome = { value }),
        (error) => (task.outcome = { error }),
      );
      assert.equal(this.trace.starts[index], 0, 'G1: a post ran its task');
      for (const [owner, limit] of [
        [runner.real, runner.options.maxQueued],
        [this.pool, this.program.pool.maxQueued],
      ]) {
        if (limit !== undefined) assert(owner.stats().queued <= limit, 'A queue grew past maxQueued');
      }
    }
  }

  cancel({ back }) {
    const task = this.tasks.at(-1 - (back % this.tasks.length));
    if (task?.handle.cancel()) task.cancelledAt = this.trace.tick();
    if (task) assert(!['scheduled', 'running'].includes(task.handle.status), 'G8: a cancel did not settle at once');
  }

  abort() {
    const controller = this.#controller;
    this.#controller = new AbortController();
    controller.abort();
    const tick = this.trace.tick();
    for (const task of this.tasks.filter((each) => each.signal === controller.signal)) {
      assert(!['scheduled', 'running'].includes(task.handle.status), 'G8: a signal did not settle its task at once');
      if (task.handle.status === 'cancelled') task.cancelledAt ??= tick;
    }
  }

  pause(_, { real, paused }) {
    if (!this.#isWindingUp) paused.change(true, () => real.pause());
  }

  resume(_, { real, paused }) {
    paused.change(false, () => real.resume());
  }

  updatePriority(step, { real, priority }) {
    priority.change(step.priority, () => real.updatePriority(step.priority));
  }

  setConcurrency(step, { kind, real, limit }) {
    if (kind === 'parallel') limit.change(step.limit, () => (real.maxConcurrency = step.limit));
  }

  waitIdle(_, runner) {
    const wait = { runner, askedAt: this.trace.tick() };
    this.idleWaits.push(wait);
    runner.real.waitIdle().then(
      () => (wait.outcome = { resolvedAt: this.trace.tick() }),
      (error) => (wait.outcome = { error }),
    );
  }

  shutDownRunner(_, { real, closed }) {
    closed.change(true, () => real.shutdown());
  }

  shutDownPool({ drain }) {
    const state = drain && this.poolState.value !== 'closed' ? 'draining' : 'closed';
    this.poolState.change(state, () => {
      this.pool.shutdown({ drain }).then(
        () => (this.shutDownAt ??= this.trace.tick()),
        (error) => this.faults.push(error),
      );
    });
  }

  #bodyOf(task) {
    const { index, behavior, where } = task;
    if (where === 'thread') return work.run(index, behavior);
    return (context) => {
      this.trace.noteStart(index);
      try {
        for (const step of task.inside ?? []) this.take(step);
      } catch (error) {
        this.faults.push(error);
      }
      if (where === 'closure') return act(context, index, behavior);
      this.trace.noteEnd(index);
      return work.run(index, behavior, true);
    };
  }
}

module.exports = { MOST_TASKS, ProgramRun, work };
