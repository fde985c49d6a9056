import type { PoolCore } from '../../engine/pool-core.js';
import type { PostedTask } from '../../engine/posted-task.js';
import type { ThreadHost } from '../../host/thread-host.js';
import type { TaskScheduler } from '../../scheduler/task-scheduler.js';
import type { LoopType } from '../wire/protocol.js';
import type { ThreadOptions } from './thread-options.js';

/** Stands behind a runner's own thread when that thread has a loop, which must wind down before the thread ends. */
export interface ThreadOwner {
  readonly loopType: LoopType;
  /** The runner has closed and its last task has gone. It is for the owner to close the lane. */
  onRunnerDone(): void;
  onQuit(whenIdle: boolean): void;
  onDrained(): void;
}

/** A lane, as each of its threads sees it. */
export interface ThreadHome {
  readonly pool: PoolCore;
  readonly scheduler: TaskScheduler<PostedTask>;
  readonly options: ThreadOptions;
  readonly threadHost: ThreadHost;
  readonly threadName: string;
  readonly owner: ThreadOwner | undefined;
  readonly killAfterMs: number;
  /** False for a runner's own thread, which holds that runner's state. */
  readonly isReplaceable: boolean;
  readonly tasksPerThread: number;
  /** Has the lane look at its threads in the pool's next step. */
  wake(): void;
  /** Takes in a task that a thread had not begun. Tasks come back newest first, so each goes to the front. */
  giveBack(task: PostedTask): void;
  /** The thread takes no more tasks. */
  dismiss(thread: object): void;
  onThreadReady(): void;
  /** How long a thread that remembers a failed load must go on before it is replaced. */
  delayForReload(): number;
  onThreadExit(thread: object, cause: Error, wasTold: boolean): void;
}
