import type { QueueEntry } from '../scheduler/linked-queue.js';
import type { ReadyQueue } from '../scheduler/ready-queue.js';
import { quote } from '../task/errors.js';
import { shared } from '../task/shared-state.js';
import { Place, State } from '../task/task-state.js';
import { type ClosureBody, isThreadTask } from '../task/thread-call.js';
import { Rank } from '../task/traits.js';
import { hasWarnings } from '../task/warning.js';
import { AwaitingClosures } from './awaiting-closures.js';
import { RunningClosure } from './closure-context.js';
import type { Lane } from './lane.js';
import type { PoolCore } from './pool-core.js';
import { isPostedTask, type PostedTask } from './posted-task.js';
import { handOver, watchForSelfWait } from './self-wait.js';

/** A closure that has yielded, and waits to go on. */
export interface Resumption extends QueueEntry {
  readonly resume: () => void;
}

/** After this many closures, the promise reactions that they have set off get to run. */
const MAX_PER_STEP = 256;

/** A closure's code has given `value`, at once or through a promise. */
function finish(task: PostedTask, value: unknown): void {
  const { runner } = task;
  // The brand is read first, since that tells a thread task that it was not forgotten.
  if (!isThreadTask(value) || task.isAbandoned) return runner.complete(task, value);
  task.body = value;
  const lane = runner.laneFor(task);
  if (lane.isClosed) runner.drop(task, State.Stopped, runner.closedError());
  else lane.post(task, task.source.rankOf(task), false);
}

function invoke(task: PostedTask): void {
  let closure = task.body as ClosureBody;
  const { instruments } = task.runner.pool;
  if (instruments.length > 0) for (const each of instruments) closure = each.wrapClosure?.(task, closure) ?? closure;
  const outer = shared.currentTask;
  let result: unknown;
  let isPending: boolean;
  try {
    result = closure((shared.currentTask = new RunningClosure(task)));
    isPending = typeof (result as PromiseLike<unknown> | undefined)?.then === 'function';
  } catch (error) {
    shared.currentTask = outer;
    return task.runner.fail(task, error);
  }
  shared.currentTask = outer;
  if (isPending) awaitResult(task, result as PromiseLike<unknown>);
  else finish(task, result);
}

/** The task keeps its turn until the promise settles (G2), but holds nothing of the pool meanwhile (G6). */
function awaitResult(task: PostedTask, result: PromiseLike<unknown>): void {
  const { runner, source } = task;
  if (isPostedTask(result) && result.runner === runner) {
    if (result === task) return runner.fail(task, new TypeError(`Task ${quote(task.name)} returned its own handle`));
    if (result.source === source && source.places < Infinity) return handOver(task, result);
    // It has no code left to run, and the other task may need its place (G14).
    runner.gate.endTurn(task);
    runner.gate.advance();
  } else if (hasWarnings && task.extras?.postedBehind !== undefined) {
    watchForSelfWait(task);
  }
  const { pool } = runner;
  const end = Promise.resolve(result).then(
    (value) => {
      if (hasWarnings) pool.awaiting!.remove(task);
      finish(task, value);
    },
    (error: unknown) => {
      if (hasWarnings) pool.awaiting!.remove(task);
      runner.fail(task, error);
    },
  );
  if (hasWarnings) (pool.awaiting ??= new AwaitingClosures(pool)).add(task, end);
}

/** Runs closures on the pool's own thread. */
export class LoopLane implements Lane<PostedTask> {
  readonly scheduler: ReadyQueue<PostedTask | Resumption>;
  readonly isClosed = false;

  constructor(private readonly pool: PoolCore) {
    this.scheduler = pool.newScheduler();
  }

  post(task: PostedTask | Resumption, rank: Rank, atFront: boolean): void {
    if (!('resume' in task)) task.place = Place.Ready;
    this.scheduler.insert(task, rank, atFront);
    this.pool.wake();
  }

  yield(task: PostedTask): Promise<void> {
    this.pool.slices.close();
    return new Promise((resume) => {
      const resumption = (task.needExtras().resumption = { traits: task.traits, resume });
      this.post(resumption, task.source.rankOf(task), false);
    });
  }

  /** Moves a closure that has yielded to the priority that its source now gives it (G3). */
  rerank(task: PostedTask): void {
    const { scheduler } = this;
    const resumption = task.extras?.resumption;
    if (resumption === undefined) return;
    const rank = scheduler.levelFor(task.source.rankOf(task));
    if (rank !== scheduler.rankOf(resumption) && scheduler.remove(resumption)) this.post(resumption, rank, false);
  }

  /** Runs ready closures until the slice ends, or it is time to let promise reactions run. Returns whether to step again. */
  step(): boolean {
    const { scheduler } = this;
    const { slices } = this.pool;
    /** The queue of the priority that the slice has admitted. Work of one priority asks once a step. */
    let admitted: object | undefined;
    for (let count = 0; count < MAX_PER_STEP; count++) {
      const entry = scheduler.peek(Rank.BestEffort);
      if (!entry || slices.endsAt < 0 || (count > 0 && !slices.goesOn())) break;
      const { queuedIn } = entry as PostedTask;
      if (queuedIn !== admitted && !this.mayRun(scheduler.rankOf(entry))) return false;
      admitted = queuedIn;
      scheduler.take(entry);
      if ('resume' in entry) {
        // Its code goes on in a microtask, which must come before the next closure.
        entry.resume();
        break;
      }
      entry.place = Place.Running;
      entry.runner.begin(entry);
      if (entry.asyncContext === undefined) invoke(entry);
      else entry.asyncContext.runInAsyncScope(invoke, undefined, entry);
    }
    return scheduler.queuedCount > 0;
  }

  /** If not, a later turn has been booked. */
  private mayRun(rank: Rank): boolean {
    const { slices } = this.pool;
    const isAllBestEffort = rank === Rank.BestEffort && rank === this.scheduler.topRank;
    return !(isAllBestEffort && slices.givesWay()) && slices.admits(rank);
  }
}
