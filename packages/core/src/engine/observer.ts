import type { TaskEvent } from '../task/pool-types.js';
import { STATUSES } from '../task/task-state.js';
import type { Instrument } from './instrument.js';
import type { PoolCore } from './pool-core.js';
import type { PostedTask } from './posted-task.js';

/** Hands events to a user's listener in a microtask, where it may do what it likes with the pool. */
export class Observer implements Instrument {
  private events: TaskEvent[] = [];
  private readonly clockOrigin: number;

  constructor(
    private readonly pool: PoolCore,
    private readonly listener: (event: TaskEvent) => void,
  ) {
    this.clockOrigin = pool.host.wallClock() - pool.host.now();
  }

  onStatus(task: PostedTask): void {
    const count = this.events.push({
      // Spelled out, since a spread followed by more fields costs V8 several microseconds.
      id: task.id,
      name: task.name,
      traits: task.traits,
      status: STATUSES[task.state],
      runnerName: task.runner.settings.name,
      threadId: task.thread?.id,
      timeMs: this.clockOrigin + this.pool.host.now(),
    });
    if (count === 1) void Promise.resolve().then(() => this.pool.host.runDetached(() => this.deliver()));
  }

  private deliver(): void {
    const { events, listener } = this;
    this.events = [];
    for (const event of events) {
      try {
        listener(event);
      } catch (error) {
        this.pool.errors.report(error, undefined);
      }
    }
  }
}
