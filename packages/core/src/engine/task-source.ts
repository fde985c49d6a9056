import { Flag, Place } from '../task/task-state.js';
import type { RemoteTaskRunner } from '../task/task-types.js';
import type { Rank } from '../task/traits.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';

/**
 * A runner's rule for which of its tasks may be offered to its gate. This one offers each at once,
 * in no order; a Sequence offers one at a time.
 */
export class TaskSource {
  /** It offers its next task when the last has begun, so a thread must tell of each start. */
  declare readonly awaitsStarts?: boolean;

  constructor(
    readonly runner: RunnerCore,
    protected ownFacade: RemoteTaskRunner | undefined,
  ) {}

  /** What a task of this source sees as `context.runner`. */
  get facade(): RemoteTaskRunner {
    return this.ownFacade!;
  }

  /** How many of its tasks may be under way at once. */
  get places(): number {
    return Infinity;
  }

  get isSequence(): boolean {
    return this.places === 1;
  }

  /** In a sequence, the task whose code is under way. */
  get runningTask(): PostedTask | undefined {
    return undefined;
  }

  /** A task has been posted, and may yet be delayed or refused. */
  retain(): void {}

  /** A task is about to join the runner. False if the source has no room, and has ended it. */
  admits?(task: PostedTask): boolean;

  /** A task has joined the runner. */
  add(task: PostedTask): void {
    this.runner.gate.offer(task);
  }

  begin(_task: PostedTask): void {}

  /** A task is Gone. `wasOffered` is false if it never left the source. */
  release(_task: PostedTask, _wasOffered: boolean): void {}

  /** Takes out a task that is InSequence. */
  withdraw(_task: PostedTask): void {}

  /** A thread waits for the task. It goes to the front of its lane, so that few threads wait at once (G6). */
  expedite(task: PostedTask): void {
    const { runner } = this;
    task.flags |= Flag.AwaitedByWorker;
    if (task.place === Place.Ready && runner.withdraw(task, true))
      runner.laneFor(task).post(task, this.rankOf(task), true);
  }

  /** How urgently an offered task competes. */
  rankOf(task: PostedTask): Rank {
    return task.rank;
  }

  /** The task that may be sent to a thread right behind `previous`, before that has run. */
  peekFollower(_previous: PostedTask): PostedTask | undefined {
    return undefined;
  }

  takeFollower(_task: PostedTask): void {}

  /** Offered tasks come back newest first. True if this one was a follower, which the source keeps again. */
  reclaim(_task: PostedTask): boolean {
    return false;
  }
}
