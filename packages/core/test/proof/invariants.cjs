// What must be true of any run of a program. Each check reads the run's record, and none the scheduler's insides.
const assert = require('node:assert');

const RANKS = { 'best-effort': 0, 'user-visible': 1, 'user-blocking': 2 };
const FINAL = ['completed', 'failed', 'cancelled', 'timed-out', 'stopped'];

function claim(isTrue, what, ...tasks) {
  if (!isTrue) assert.fail(`${what} (${tasks.map((task) => `task ${task.index}, ${task.status}`).join('; ')})`);
}

/**
 * Adds to each task what the trace says of its first attempt. Each later one is a copy of the task, which is added to
 * `run.attempts` and to its sequence. One that was left behind unfinished ends at Infinity.
 */
function readTrace(run) {
  const { tasks, trace } = run;
  const read = (index, postedAt) => ({
    index,
    start: trace.start[index],
    startMs: trace.startMs[index],
    threadStart: trace.threadStart[index],
    resumption: trace.resumption[index],
    end: trace.end[index] > Math.max(trace.start[index], trace.threadStart[index]) ? trace.end[index] : Infinity,
    claimableFrom: Math.max(trace.claimableFrom[index], postedAt),
  });
  for (const task of tasks) {
    Object.assign(task, read(task.index, task.postedAt));
    task.status = task.handle.status;
    task.weight ??= 1;
    task.dueAtMs = task.postedAtMs + (task.delayMs ?? 0);
    task.attempts = [task];
    claim(trace.attempts[task.index] <= (task.retry?.attempts ?? 1), 'G7: started too often', task);
    for (let later = 1; later < trace.attempts[task.index]; later++)
      task.attempts.push({ ...task, ...read(task.index + later, task.attempts.at(-1).end) });
    task.sequence?.push(...task.attempts.slice(1));
  }
  run.attempts = tasks.flatMap((task) => task.attempts);
}

const started = (tasks) => tasks.filter((task) => task.start > 0).sort((a, b) => a.start - b.start);
const tasksOf = (run, runner) => run.attempts.filter((task) => task.runner === runner);
const placesOf = (runner) => runner?.options.maxConcurrencyPerKey ?? 1;
/** Whether a shutdown lets it start: it is 'block', or a closure that the shutdown waits for has posted it. */
const mayOutlast = (task) =>
  task.shutdownBehavior === 'block' ||
  (task.wasPostedInShutdown && (task.poster.shutdownBehavior !== 'continue' || mayOutlast(task.poster)));
const weightOf = (tasks) => tasks.reduce((sum, task) => sum + task.weight, 0);
const rankAt = (task, tick) => RANKS[task.priority ?? task.runner.priority.during(tick)[0]];
/** The highest priority at which a task can have competed: its own, or that of one behind it in its sequence. */
const liftedRankAt = (task, tick) =>
  Math.max(...(task.sequence ?? [task]).filter((each) => mayWaitAt(each, tick)).map((each) => rankAt(each, tick)));
const mayWaitAt = (task, tick) => task.postedAt < tick && (task.start === 0 || task.start >= tick);
/** The values that a setting may have had when the task was claimed. */
const atStart = (history, task) => history.during(task.claimableFrom, task.start);

/** Calls back with each task, and the tasks that were still running when it started. */
function eachOverlap(tasks, startOf, visit) {
  let running = [];
  for (const task of tasks.filter(startOf).sort((a, b) => startOf(a) - startOf(b))) {
    running = running.filter((other) => other.end > startOf(task));
    visit(task, running);
    running.push(task);
  }
}

function eachTaskEndsOnce({ tasks, trace, events, program }) {
  const endings = new Map(tasks.map((task) => [task.handle.id, []]));
  for (const { id, status } of events) if (FINAL.includes(status)) endings.get(id).push(status);
  for (const task of tasks) {
    claim(trace.starts[task.index] <= 1 && trace.threadStarts[task.index] <= 1, 'G7: started twice', task);
    claim(FINAL.includes(task.status) && task.outcome, 'G7: never ended', task);
    claim('value' in task.outcome === (task.status === 'completed'), 'G7: handle and status differ', task);
    if (program.isObserved) claim(`${endings.get(task.handle.id)}` === task.status, 'G7: not one ending', task);
  }
}

function eachEndingHasItsCause({ tasks, poolState, program, isVirtual }) {
  for (const task of tasks) {
    const { runner, status, timeoutMs, outcome, behavior, attempts, inner } = task;
    const { index } = inner ?? task;
    const { value, error } = outcome;
    const isLastOk = attempts.length > (behavior.failures ?? 0);
    // It has ended as the task whose handle it returned.
    if (error !== undefined && error === inner?.outcome.error) continue;
    claim((status === 'cancelled') === (task.cancelledAt !== undefined), 'G8: cancel() and status differ', task);
    if (status === 'completed') {
      claim((behavior.isBoxed ? value.get('index') : value) === index && isLastOk, 'A wrong result', task);
      claim(attempts.at(-1).end < Infinity, 'Completed without running', task);
      if (isVirtual) claim(!(behavior.sleepMs > timeoutMs), 'G8: outlived its timeout', task);
    } else if (status === 'failed') {
      claim(!isLastOk && error.message === `task ${index}`, `Failed with ${error}`, task);
    } else if (status === 'timed-out') {
      // On the virtual clock, time passes only for a task that sleeps or waits for a thread.
      const mayBeLate = !isVirtual || ['both', 'handle'].includes(task.where) || behavior.sleepMs >= timeoutMs;
      claim(timeoutMs !== undefined && task.start > 0 && mayBeLate, 'G8: timed out early', task);
    } else if (status === 'stopped' && error.code === 'ERR_QUEUE_FULL') {
      claim(
        (runner.options.maxQueued ?? runner.options.maxQueuedPerKey ?? program.pool.maxQueued) && !task.start,
        'Overflowed wrongly',
        task,
      );
    } else if (status === 'stopped') {
      const [stateAtPost] = poolState.during(task.postedAt);
      const isOwed = task.shutdownBehavior === 'block' || poolState.value === 'draining';
      const isAdmitted =
        (isOwed && stateAtPost === 'open') || (task.poster?.shutdownBehavior === 'block' && stateAtPost === 'closed');
      const isSafe = poolState.value === 'open' || (isAdmitted && !task.delayMs);
      claim(error.code === 'ERR_RUNNER_CLOSED' && (runner.closed.value || !isSafe), 'G12: stopped wrongly', task);
    }
  }
}

function retriesFollowTheirRule({ tasks, poolState }) {
  for (const task of tasks.filter((each) => each.retry)) {
    const { retry, attempts, status } = task;
    attempts.slice(1).forEach((attempt, before) => {
      claim(attempts[before].end < attempt.start, 'Attempts overlapped', task);
      const waitMs = Math.min(retry.backoffMs * 2 ** before, retry.maxBackoffMs ?? Infinity) / (retry.jitter ? 2 : 1);
      claim(attempt.startMs >= attempts[before].startMs + waitMs, 'A backoff was cut short', task);
    });
    const owed = retry.when === false ? 1 : retry.attempts;
    const isOpen = poolState.value === 'open' && !task.runner.closed.value;
    claim(attempts.length <= owed, 'Retried against `when`', task);
    if (isOpen && (status === 'failed' || status === 'timed-out'))
      claim(attempts.length === owed, 'Gave up early', task);
  }
}

function sequencesKeepOrder({ runners, isVirtual }) {
  // A real timer may be late, so there a delayed task is known to precede only those that are delayed no less.
  const mustPrecede = (a, b) =>
    (a.index < b.index && (a.delayMs ?? 0) <= (b.delayMs ?? 0)) || (isVirtual && a.dueAtMs < b.dueAtMs);
  for (const sequence of runners.flatMap((runner) => runner.sequences)) {
    const order = started(sequence);
    const places = placesOf(sequence[0]?.runner);
    if (places > 1) {
      eachOverlap(
        order,
        (task) => task.start,
        (task, others) => claim(others.length < places, 'Over maxConcurrencyPerKey', task),
      );
      // A thread notes its start a little after it has told the pool.
      const firsts = order.filter((task) => task.attempts[0] === task && (isVirtual || task.where !== 'thread'));
      for (const task of firsts) {
        const overtaken = firsts.find((later) => later.start > task.start && mustPrecede(later, task));
        if (overtaken) claim(false, 'A key started out of order', overtaken, task);
      }
      continue;
    }
    order.forEach((task, position) => {
      const previous = order[position - 1];
      if (previous) claim(previous.end < task.start, 'G2: overlapped', previous, task);
      const overtaken = order.find((later) => later.start > task.start && mustPrecede(later, task));
      if (overtaken) claim(false, 'G2: out of order', overtaken, task);
    });
  }
}

function nothingStartsWhileBarred({ attempts, poolState }) {
  for (const task of started(attempts)) {
    const { runner } = task;
    const isAlways = (history, value) => atStart(history, task).every((each) => each === value);
    const isClosed = runner.kind === 'single' ? runner.closed.during(task.postedAt)[0] : isAlways(runner.closed, true);
    const isPaused = isAlways(runner.paused, true) && isAlways(runner.closed, false) && isAlways(poolState, 'open');
    claim(task.startMs >= task.dueAtMs, 'G4: started early', task);
    claim(!(task.cancelledAt < task.claimableFrom), 'G18: started after its cancel', task);
    claim(!isPaused, 'Started during a pause', task);
    claim(!isClosed, 'Started on a closed runner', task);
    claim(mayOutlast(task) || !isAlways(poolState, 'closed'), 'G12: started after shutdown', task);
  }
}

/** A task that is heavier than a limit, since that was lowered after its post, goes alone. */
const fits = (task, others, limit) => others.length === 0 || weightOf([task, ...others]) <= limit;

function rateHolds({ isVirtual, startedAtMs }, { rate, perMs }, tasks) {
  const countAt = (task) => Math.max(...atStart(rate, task));
  const order = started(tasks).filter((task) => countAt(task) < Infinity);
  let total = 0;
  order.forEach((task, position) => {
    if (isVirtual) {
      const inWindow = order.slice(0, position).filter((each) => each.startMs + perMs > task.startMs);
      claim(fits(task, inWindow, countAt(task)), 'Over the rate limit', task);
    } else if (rate.spans.length === 1) {
      // A real task notes its start a little late, which would shorten the gap to the next.
      total += task.weight;
      claim(task.startMs >= startedAtMs + (Math.ceil(total / rate.value) - 1) * perMs, 'Over the rate limit', task);
    }
  });
}

function limitsHold(run) {
  for (const runner of run.runners) {
    const tasks = tasksOf(run, runner);
    eachOverlap(
      tasks,
      (task) => task.start,
      (task, others) =>
        claim(fits(task, others, Math.max(...atStart(runner.limit, task))), 'Over maxConcurrency', task),
    );
    rateHolds(run, runner, tasks);
  }
  eachOverlap(
    run.attempts.filter((task) => !task.mayBlock && task.runner.kind !== 'single'),
    (task) => task.threadStart,
    (task, others) => claim(others.length < run.program.pool.workers, 'More threads compute than workers', task),
  );
}

/** Checked where the order is fully determined: on closures, on the virtual host, with strict priority. */
function urgentClosuresGoFirst({ attempts: tasks, program, isVirtual }) {
  const { queue, starvationMs } = program.pool;
  if (!isVirtual || program.seed !== undefined || queue === 'fifo' || starvationMs < Infinity) return;
  const closures = started(tasks.filter((task) => task.where !== 'thread'));
  const isUnhindered = ({ runner, delayMs, retry, sequence = [] }) =>
    !delayMs &&
    !retry &&
    placesOf(runner) === 1 &&
    runner.rate.spans.every((span) => span.value === Infinity) &&
    runner.limit.spans.every((span) => span.value === Infinity) &&
    runner.paused.spans.every((span) => !span.value) &&
    sequence.every((task) => task.where === 'closure' && !task.delayMs && !task.retry);
  // In a slice, the pool may choose a closure while the promise of one that has ended is still settling.
  const freedAt = (task) => (program.sliceMs === 0 ? task.end : task.status === 'completed' ? task.heardAt : Infinity);
  const rivals = closures.filter(isUnhindered);

  for (const task of closures) {
    const tick = task.start;
    const mayWait = (each) => mayWaitAt(each, tick);
    const highest = (group) => Math.max(...group.map((each) => rankAt(each, tick)));
    const ownRank = liftedRankAt(task, tick);
    for (const rival of rivals) {
      const { sequence = [rival] } = rival;
      if (!mayWait(rival) || sequence === task.sequence) continue;
      const isHead = sequence.every(
        (each) => each.index >= rival.index || (each.start ? freedAt(each) : each.cancelledAt) < tick,
      );
      if (!isHead) continue;
      const rank = highest(sequence.filter((each) => each.start > 0 && mayWait(each)));
      claim(rank <= ownRank, 'G3: went ahead of more urgent work', task, rival);
    }
  }
}

/** From a closure's start or its resumption, until its caller has heard of its end, if only microtasks lie between. */
function microtasksKeepTheirPriority({ attempts, program }) {
  if (program.pool.queue === 'fifo') return;
  const closures = started(attempts.filter((task) => task.where !== 'thread'));
  for (const task of closures) {
    const from = task.resumption || task.start;
    const isPlain = task.where === 'closure' && task.behavior.sleepMs === undefined && !task.retry;
    if (!isPlain || (task.behavior.yields && !task.resumption)) continue;
    const rank = Math.min(...task.runner.priority.during(task.start, from).map((each) => RANKS[task.priority ?? each]));
    for (const other of closures.filter(({ start }) => start > from && start < Math.max(task.end, task.heardAt)))
      claim(liftedRankAt(other, other.start) >= rank, 'G3: ran amid the microtasks of more urgent work', other, task);
  }
}

/** So light tasks cannot starve a heavy one. */
function equalsKeepOrder({ runners, tasks, program, isVirtual }) {
  if (isVirtual && program.seed !== undefined) return;
  for (const runner of runners.filter(({ kind, priority }) => kind === 'parallel' && priority.spans.length === 1)) {
    const latest = [];
    for (const task of started(
      tasks.filter((each) => each.runner === runner && each.where !== 'thread' && !each.delayMs),
    )) {
      const rank = rankAt(task, task.start);
      if (latest[rank])
        claim(latest[rank].index < task.index, 'Passed an older task of its priority', latest[rank], task);
      latest[rank] = task;
    }
  }
}

function waitsCoverTheirTasks(run) {
  for (const { runner, askedAt, includeLater, outcome } of run.idleWaits) {
    assert(outcome.resolvedAt || runner.closed.value || run.poolState.value !== 'open', 'G11: waitIdle rejected');
    const isOpen = !runner.closed.value && run.poolState.value === 'open';
    const isCovered = ({ postedAt, delayMs }) =>
      postedAt < askedAt ? !delayMs : includeLater && isOpen && postedAt < outcome.resolvedAt;
    for (const task of started(tasksOf(run, runner)).filter(isCovered)) {
      claim(!(outcome.resolvedAt < task.end), 'G11: waitIdle did not wait', task);
    }
  }
  for (const task of started(run.attempts).filter((each) => each.shutdownBehavior !== 'continue')) {
    claim(task.end < run.shutDownAt, 'G12: the shutdown did not wait', task);
  }
}

function countersReturnToZero({ pool, runners, tasks, endedBefore }) {
  const { ended, threads } = pool.stats();
  assert.equal(threads, 0, 'Threads outlived the shutdown');
  for (const { real } of runners) {
    const { queued, active, delayed } = real.stats();
    assert.equal(`${[queued, active, delayed, real.activeKeys ?? 0]}`, '0,0,0,0', 'Counters did not return to zero');
  }
  for (const status of FINAL) {
    const count = tasks.filter((task) => task.status === status).length;
    assert.equal(ended[status] - endedBefore[status], count, `The pool miscounted what ended as ${status}`);
  }
}

exports.checkInvariants = (run) => {
  if (run.faults.length > 0) throw run.faults[0];
  readTrace(run);
  eachTaskEndsOnce(run);
  eachEndingHasItsCause(run);
  retriesFollowTheirRule(run);
  sequencesKeepOrder(run);
  nothingStartsWhileBarred(run);
  limitsHold(run);
  urgentClosuresGoFirst(run);
  microtasksKeepTheirPriority(run);
  equalsKeepOrder(run);
  waitsCoverTheirTasks(run);
  countersReturnToZero(run);
};
