// What must be true of any run of a program. Each check reads the run's record, and none the scheduler's insides.
const assert = require('node:assert');

const RANKS = { 'best-effort': 0, 'user-visible': 1, 'user-blocking': 2 };
const FINAL = ['completed', 'failed', 'cancelled', 'timed-out', 'stopped'];

function claim(isTrue, what, ...tasks) {
  if (!isTrue) assert.fail(`${what} (${tasks.map((task) => `task ${task.index}, ${task.status}`).join('; ')})`);
}

/** Adds to each task what the trace says of it. One that was left behind unfinished ends at Infinity. */
function readTrace({ tasks, trace }) {
  for (const task of tasks) {
    const { index } = task;
    task.status = task.handle.status;
    task.start = trace.start[index];
    task.startMs = trace.startMs[index];
    task.threadStart = trace.threadStart[index];
    task.end = trace.end[index] > Math.max(task.start, task.threadStart) ? trace.end[index] : Infinity;
    task.claimableFrom = Math.max(trace.claimableFrom[index], task.postedAt);
    task.dueAtMs = task.postedAtMs + (task.delayMs ?? 0);
  }
}

const started = (tasks) => tasks.filter((task) => task.start > 0).sort((a, b) => a.start - b.start);
const tasksOf = (run, runner) => run.tasks.filter((task) => task.runner === runner);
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
    const { index, runner, status, timeoutMs, outcome, behavior } = task;
    const { value, error } = outcome;
    claim((status === 'cancelled') === (task.cancelledAt !== undefined), 'G8: cancel() and status differ', task);
    if (status === 'completed') {
      claim((behavior.isBoxed ? value.get('index') : value) === index && !behavior.throws, 'A wrong result', task);
      claim(task.end < Infinity, 'Completed without running', task);
      if (isVirtual) claim(!(behavior.sleepMs > timeoutMs), 'G8: outlived its timeout', task);
    } else if (status === 'failed') {
      claim(behavior.throws && error.message === `task ${index}`, `Failed with ${error}`, task);
    } else if (status === 'timed-out') {
      // On the virtual clock, time passes only for a task that sleeps or waits for a thread.
      const mayBeLate = !isVirtual || task.where === 'both' || behavior.sleepMs >= timeoutMs;
      claim(timeoutMs !== undefined && task.start > 0 && mayBeLate, 'G8: timed out early', task);
    } else if (status === 'stopped' && error.code === 'ERR_QUEUE_FULL') {
      claim((runner.options.maxQueued ?? program.pool.maxQueued) && !task.start, 'Overflowed wrongly', task);
    } else if (status === 'stopped') {
      const [stateAtPost] = poolState.during(task.postedAt);
      const isOwed = task.shutdownBehavior === 'block' || poolState.value === 'draining';
      const isSafe = poolState.value === 'open' || (isOwed && stateAtPost === 'open' && !task.delayMs);
      claim(error.code === 'ERR_RUNNER_CLOSED' && (runner.closed.value || !isSafe), 'G12: stopped wrongly', task);
    }
  }
}

function sequencesKeepOrder({ runners, isVirtual }) {
  // A real timer may be late, so there a delayed task is known to precede only those that are delayed no less.
  const mustPrecede = (a, b) =>
    (a.index < b.index && (a.delayMs ?? 0) <= (b.delayMs ?? 0)) || (isVirtual && a.dueAtMs < b.dueAtMs);
  for (const sequence of runners.flatMap((runner) => runner.sequences)) {
    const order = started(sequence);
    order.forEach((task, position) => {
      const previous = order[position - 1];
      if (previous) claim(previous.end < task.start, 'G2: overlapped', previous, task);
      const overtaken = order.find((later) => later.start > task.start && mustPrecede(later, task));
      if (overtaken) claim(false, 'G2: out of order', overtaken, task);
    });
  }
}

function nothingStartsWhileBarred({ tasks, poolState }) {
  for (const task of started(tasks)) {
    const { runner } = task;
    const isAlways = (history, value) => atStart(history, task).every((each) => each === value);
    const isClosed = runner.kind === 'single' ? runner.closed.during(task.postedAt)[0] : isAlways(runner.closed, true);
    const isPaused = isAlways(runner.paused, true) && isAlways(runner.closed, false) && isAlways(poolState, 'open');
    claim(task.startMs >= task.dueAtMs, 'G4: started early', task);
    claim(!(task.cancelledAt < task.claimableFrom), 'G18: started after its cancel', task);
    claim(!isPaused, 'Started during a pause', task);
    claim(!isClosed, 'Started on a closed runner', task);
    claim(task.shutdownBehavior === 'block' || !isAlways(poolState, 'closed'), 'G12: started after shutdown', task);
  }
}

function limitsHold(run) {
  for (const runner of run.runners) {
    const tasks = tasksOf(run, runner);
    eachOverlap(
      tasks,
      (task) => task.start,
      (task, others) => claim(others.length < Math.max(...atStart(runner.limit, task)), 'Over maxConcurrency', task),
    );
    const { count, perMs } = runner.options.rateLimit ?? { count: Infinity };
    const order = started(tasks);
    for (let position = count; position < order.length; position++) {
      // A real task notes its start a little late, which would shorten the gap to the next.
      const earliest = run.isVirtual
        ? order[position - count].startMs + perMs
        : run.startedAtMs + Math.floor(position / count) * perMs;
      claim(order[position].startMs >= earliest, 'Over the rate limit', order[position]);
    }
  }
  eachOverlap(
    run.tasks.filter((task) => !task.mayBlock && task.runner.kind !== 'single'),
    (task) => task.threadStart,
    (task, others) => claim(others.length < run.program.pool.workers, 'More threads compute than workers', task),
  );
}

/** Checked where the order is fully determined: on closures, on the virtual host, with strict priority. */
function urgentClosuresGoFirst({ tasks, program, isVirtual }) {
  const { queue, starvationMs } = program.pool;
  if (!isVirtual || program.seed !== undefined || queue === 'fifo' || starvationMs < Infinity) return;
  const rankAt = (task, tick) => RANKS[task.priority ?? task.runner.priority.during(tick)[0]];
  const closures = started(tasks.filter((task) => task.where !== 'thread'));
  const isUnhindered = ({ runner, delayMs, sequence = [] }) =>
    !delayMs &&
    !runner.options.rateLimit &&
    runner.limit.spans.every((span) => span.value === Infinity) &&
    runner.paused.spans.every((span) => !span.value) &&
    sequence.every((task) => task.where === 'closure' && !task.delayMs);
  const rivals = closures.filter(isUnhindered);

  for (const task of closures) {
    const tick = task.start;
    const mayWait = (each) => each.postedAt < tick && (each.start === 0 || each.start >= tick);
    const highest = (group) => Math.max(...group.map((each) => rankAt(each, tick)));
    const ownRank = highest((task.sequence ?? [task]).filter(mayWait));
    for (const rival of rivals) {
      const { sequence = [rival] } = rival;
      if (!mayWait(rival) || sequence === task.sequence) continue;
      const isHead = sequence.every(
        (each) => each.index >= rival.index || (each.start ? each.end : each.cancelledAt) < tick,
      );
      if (!isHead) continue;
      const rank = highest(sequence.filter((each) => each.start > 0 && mayWait(each)));
      claim(rank <= ownRank, 'G3: went ahead of more urgent work', task, rival);
    }
  }
}

function waitsCoverTheirTasks(run) {
  for (const { runner, askedAt, outcome } of run.idleWaits) {
    assert(outcome.resolvedAt || runner.closed.value || run.poolState.value !== 'open', 'G11: waitIdle rejected');
    for (const task of started(tasksOf(run, runner)).filter((each) => each.postedAt < askedAt && !each.delayMs)) {
      claim(!(outcome.resolvedAt < task.end), 'G11: waitIdle did not wait', task);
    }
  }
  for (const task of started(run.tasks).filter((each) => each.shutdownBehavior !== 'continue')) {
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
  sequencesKeepOrder(run);
  nothingStartsWhileBarred(run);
  limitsHold(run);
  urgentClosuresGoFirst(run);
  waitsCoverTheirTasks(run);
  countersReturnToZero(run);
};
