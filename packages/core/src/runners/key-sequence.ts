import { withdrawToDrop, dropFor, endAsOverflow } from '../engine/overflow.js';
import type { PostedTask } from '../engine/posted-task.js';
import type { RunnerCore } from '../engine/runner-core.js';
import { Sequence } from '../engine/sequence.js';
import { Flag } from '../task/task-state.js';
import type { RemoteTaskRunner } from '../task/task-types.js';

/** What the sequence of a key needs of its runner. */
export interface KeyOwner<K> {
  readonly maxConcurrencyPerKey: number;
  readonly maxQueuedPerKey: number;
  facadeFor(key: K): RemoteTaskRunner;
  forget(core: RunnerCore, key: K): void;
}

/** The sequence of one key. It leaves its runner with its last task, delayed ones included. */
export class KeySequence<K> extends Sequence {
  private tasks = 0;

  constructor(
    core: RunnerCore,
    protected readonly owner: KeyOwner<K>,
    private readonly key: K,
  ) {
    super(core, undefined);
  }

  override get facade(): RemoteTaskRunner {
    return (this.ownFacade ??= this.owner.facadeFor(this.key));
  }

  override retain(): void {
    this.tasks++;
  }

  override release(task: PostedTask, wasOffered: boolean): void {
    super.release(task, wasOffered);
    if (--this.tasks === 0) this.owner.forget(this.runner, this.key);
  }
}

/**
 * A key with limits of its own. Its tasks pass through the sequence only to start, so they start in order, and the
 * key has one task at most in the queues that it shares with others. That is how keys take turns.
 */
export class LimitedKey<K> extends KeySequence<K> {
  override readonly awaitsStarts = true;
  /** They hold the key's places, through their backoffs too. */
  private readonly started = new Set<PostedTask>();
  /** The one that took the last place. The sequence goes on when any of them has gone. */
  private blocker: PostedTask | undefined = undefined;
  private waitingCount = 0;

  override get places(): number {
    return this.owner.maxConcurrencyPerKey;
  }

  override admits(task: PostedTask): boolean {
    const { runner } = this;
    const max = this.owner.maxQueuedPerKey;
    if (this.waitingCount < max || task.has(Flag.Exempt)) return true;
    // As for a full runner: some may have begun on threads, and hearing of that may end this task.
    runner.pool.collect();
    if (task.hasEnded) runner.release(task);
    else if (runner.settings.isShutDown) runner.refuse(task);
    else if (this.waitingCount < max) return true;
    else {
      const queue = { kind: 'its key on runner', name: runner.settings.name, option: 'maxQueuedPerKey', max };
      this.waitingCount++;
      const hasRoom = dropFor(runner, () => this.oldestToDrop(), queue);
      this.waitingCount--;
      if (hasRoom) return true;
      endAsOverflow(task, 'refused', queue);
    }
    return false;
  }

  override add(task: PostedTask): void {
    this.waitingCount++;
    super.add(task);
  }

  override begin(task: PostedTask): void {
    const { started } = this;
    if (this.places === 1) super.begin(task);
    if (started.has(task)) return;
    this.waitingCount--;
    if (started.add(task).size < this.places) this.passOn(task);
    else this.blocker = task;
  }

  override release(task: PostedTask, wasOffered: boolean): void {
    const { blocker } = this;
    const hasStarted = this.started.delete(task);
    if (!hasStarted && task.has(Flag.Joined)) this.waitingCount--;
    if (hasStarted && blocker) {
      this.blocker = undefined;
      this.passOn(blocker);
    }
    super.release(task, wasOffered && !hasStarted);
  }

  /** A batch would put the key's backlog ahead of other keys, and where no task of it can be dropped. */
  override peekFollower(): undefined {
    return undefined;
  }

  override reclaim(task: PostedTask): boolean {
    return (this.places === 1 || !this.started.has(task)) && super.reclaim(task);
  }

  private oldestToDrop(): PostedTask | undefined {
    const { leader } = this;
    if (leader && withdrawToDrop(leader)) return leader;
    let task = this.queue.peek();
    while (task && !withdrawToDrop(task)) task = task.queueNext;
    return task;
  }
}
