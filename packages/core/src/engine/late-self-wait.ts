// After a closure's first await, nothing says who is posting. So a closure that holds its turn for long, while posts
// queue up behind it, is looked at from the other end: who awaits those posts (G14)?
import type { Delay } from '../scheduler/delay-queue.js';
import { Flag, Place } from '../task/task-state.js';
import type { Continuation } from './continuation.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';
import { checkForSelfWait, isHeldBack, WARN_AFTER_MS } from './self-wait.js';

/** The posts of this long share a look. */
const GATHER_MS = 1000;
/** Finding who awaits a task takes some 10 µs. */
const MAX_TRACED_PER_LOOK = 2000;

/** Runs `callback` as part of the chain of promises that `resolve` would set off, and leaves that chain as it is. */
function runAheadOf(resolve: Continuation['resolve'], callback: () => void): Promise<void> {
  // The language must have linked the two promises before the callback runs, and only the second can be seen from it.
  const ahead = Promise.resolve().then(() => {
    callback();
    throw new Error('Passes by `resolve`');
  });
  return ahead.then(resolve, () => {});
}

/** Watches one runner from the first time that a post is held back while closures await, until the runner is idle. */
export class LateSelfWaits {
  private readonly timers = new Set<Delay>();
  private readonly traced = new WeakSet<PostedTask>();
  private isGathering = false;

  constructor(private readonly runner: RunnerCore) {}

  noteHeldPost(): void {
    if (this.isGathering) return;
    this.isGathering = true;
    this.after(GATHER_MS, () => {
      this.isGathering = false;
      const holders = this.runner.pool.awaiting!.tasks.filter((task) => task.runner === this.runner);
      if (holders.length > 0) this.after(WARN_AFTER_MS - GATHER_MS, () => void this.look(holders));
    });
  }

  stop(): void {
    for (const timer of this.timers) timer.cancel();
  }

  private after(ms: number, callback: () => void): void {
    const { delays, host } = this.runner.pool;
    const timer = delays.addAt(() => (this.timers.delete(timer), callback()), host.now() + ms, false);
    this.timers.add(timer);
  }

  private async look(suspects: PostedTask[]): Promise<void> {
    const { runner, traced } = this;
    const holders = suspects.filter((task) => task.place === Place.Running && !task.has(Flag.Suspected));
    if (holders.length === 0) return;
    const sources = new Set(holders.map((task) => task.source));
    const isBehind = (task: PostedTask): boolean =>
      isHeldBack(task) && task.has(Flag.Observed) && (task.place === Place.AtGate || sources.has(task.source));
    const held = runner.live.list().filter((task) => isBehind(task) && !traced.has(task));
    const awaiting = runner.pool.awaiting!;
    awaiting.labelAll();
    const traces: Promise<void>[] = [];
    for (const task of held.slice(0, MAX_TRACED_PER_LOOK)) {
      traced.add(task);
      const note = (): void => {
        const holder = awaiting.current();
        if (holder?.runner === runner) (holder.needExtras().postedBehind ??= []).push(task);
      };
      for (let each = task.result as Continuation | undefined; each; each = each.earlier)
        traces.push(runAheadOf(each.resolve, note));
    }
    await Promise.all(traces);
    if (held.length > MAX_TRACED_PER_LOOK) return this.after(0, () => void this.look(holders));
    for (const holder of holders) if (holder.extras?.postedBehind) checkForSelfWait(holder);
  }
}
