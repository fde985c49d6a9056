const assert = require('node:assert');
const { join } = require('node:path');
const { isPromise } = require('node:util').types;
const taskloom = require('taskloom');
const { act, hop } = require('./model-work.cjs');
const { Trace } = require('./trace.cjs');

const work = taskloom.threadModule(join(__dirname, 'model-work.cjs'));

const MOST_TASKS = 8192;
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
  #nextIndex = 0;
  #runningClosure;

  constructor(program) {
    this.program = program;
  }

  attach(pool) {
    this.pool = pool;
    this.endedBefore = pool.stats().ended;
    this.startedAtMs = this.trace.now();
    if (this.program.isObserved) pool.observe((event) => this.events.push(event));
    this.runners = this.program.runners.map(({ kind, options: given, rateCount, perMs = 1 }) => {
      const options = kind === 'pool' ? {} : { ...given, rateLimit: rateCount && { count: rateCount, perMs } };
      if (kind !== 'parallel' && kind !== 'keyed') delete options.maxConcurrency;
      if (kind !== 'keyed') for (const name of ['maxConcurrencyPerKey', 'maxQueuedPerKey']) delete options[name];
      return {
        kind,
        options,
        real: kind === 'pool' ? pool : new RUNNERS[kind]({ ...options, pool }),
        limit: new History(this.trace, options.maxConcurrency ?? Infinity),
        perMs,
        rate: new History(this.trace, options.rateLimit?.count ?? Infinity),
        retrying: 0,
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
    if (step.options.weight > Math.min(runner.limit.value, runner.rate.value)) {
      const post = () =>
        runner.real.postTask(...(runner.kind === 'keyed' ? [0] : []), () => {}, { weight: step.options.weight });
      return assert.throws(post, RangeError, 'A weight that cannot fit was taken');
    }
    // Only the first of a burst is slow, so that the rest wait behind it and the program stays short.
    const behavior = { ...step.behavior, sleepMs: undefined, blockMs: undefined };
    const rest = { ...step, behavior, inside: undefined, after: undefined };
    for (let made = 0; made < step.count && this.#nextIndex < MOST_TASKS / 2; made++)
      this.#postOne(made === 0 ? step : rest, runner);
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

  setRate({ count }, { real, rate, perMs }) {
    rate.change(count ?? Infinity, () => (real.rateLimit = count && { count, perMs }));
  }

  setConcurrency(step, { kind, real, limit }) {
    if (kind === 'parallel') limit.change(step.limit, () => (real.maxConcurrency = step.limit));
  }

  waitIdle({ includeLater }, runner) {
    const wait = { runner, includeLater, askedAt: this.trace.tick() };
    this.idleWaits.push(wait);
    runner.real.waitIdle({ includeLater }).then(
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

  #postOne({ key, where, behavior, options, hasSignal, inside, after }, runner) {
    const isSequenced = runner.kind !== 'parallel' && runner.kind !== 'pool';
    const sequence = isSequenced ? runner.sequences[runner.kind === 'keyed' ? key : 0] : undefined;
    const signal = hasSignal ? this.#controller.signal : undefined;
    const retry = where === 'handle' ? undefined : options.retry;
    const index = this.#nextIndex;
    const task = { ...options, retry, index, runner, key, sequence, signal, behavior, inside, where };
    task.poster = this.#runningClosure;
    task.wasPostedInShutdown = task.poster !== undefined && this.poolState.value === 'closed';
    this.#nextIndex += retry?.attempts ?? 1;
    this.tasks.push(task);
    sequence?.push(task);
    if (retry) runner.retrying++;

    task.postedAtMs = this.trace.now();
    task.postedAt = this.trace.tick();
    const when = retry?.when === undefined ? undefined : () => retry.when;
    const args = [this.#bodyOf(task), { ...options, signal, retry: retry && { ...retry, when } }];
    task.handle = runner.real.postTask(...(runner.kind === 'keyed' ? [key, ...args] : args));
    this.#follow(task, after).catch((error) => this.faults.push(error));
    assert.equal(this.trace.starts[index], 0, 'G1: a post ran its task');
    // A task that comes back for another attempt is never refused.
    assert(
      !(runner.options.maxQueued && runner.real.stats().queued > runner.options.maxQueued + runner.retrying),
      'A queue grew past maxQueued',
    );
    const isWaiting = (each) => each.handle?.status === 'scheduled' && !each.delayMs && !each.retry;
    if (runner.options.maxQueuedPerKey)
      assert(sequence.filter(isWaiting).length <= runner.options.maxQueuedPerKey, 'A key grew past maxQueuedPerKey');
    const retrying = this.runners.reduce((sum, each) => sum + each.retrying, 0);
    if (this.program.pool.maxQueued)
      assert(
        this.pool.stats().queued <= this.program.pool.maxQueued + retrying,
        "The pool's queue grew past maxQueued",
      );
    return task;
  }

  /** The caller, who awaits the handle itself or what its `then` returns. */
  async #follow(task, steps = []) {
    const awaited = task.index % 2 === 0 ? task.handle : task.handle.then((value) => value);
    assert(awaited === task.handle || isPromise(awaited), 'then() did not return a promise');
    let outcome;
    try {
      outcome = { value: await awaited };
    } catch (error) {
      outcome = { error };
    }
    await hop(task.behavior.hops);
    task.heardAt = this.trace.tick();
    task.outcome = outcome;
    if (task.retry) task.runner.retrying--;
    for (const step of steps) this.take(step);
  }

  #bodyOf(task) {
    const { index, behavior, where, key, runner } = task;
    if (where === 'thread') return work[behavior.isQuick ? 'runQuickly' : 'run'](index, behavior);
    return (context) => {
      const attempt = this.trace.noteAttempt(index);
      this.trace.noteStart(index + attempt);
      this.#runningClosure = task;
      try {
        if (attempt === 0) for (const step of task.inside ?? []) this.take(step);
        // Only to the same key or a higher one, so that no two keys wait for each other.
        const inner = { key: Math.max(key, index % 3), where: index % 2 ? 'closure' : 'thread', behavior, options: {} };
        if (where === 'handle') task.inner = this.#postOne(inner, runner);
      } catch (error) {
        this.faults.push(error);
      }
      this.#runningClosure = undefined;
      if (where === 'closure') return act(context, index, attempt, behavior);
      this.trace.noteEnd(index + attempt);
      return where === 'handle' ? task.inner.handle : work.run(index, behavior, attempt);
    };
  }
}

module.exports = { MOST_TASKS, ProgramRun, work };
