import type { Carrier } from '../../engine/lane.js';
import type { PoolCore } from '../../engine/pool-core.js';
import type { PostedTask } from '../../engine/posted-task.js';
import type { MessageToThread } from '../wire/protocol.js';
import type { ThreadOwner } from './thread-home.js';

/** A connection, as the parts that it is made of see it. */
export interface ThreadLink extends Carrier<PostedTask> {
  readonly pool: PoolCore;
  readonly owner: ThreadOwner | undefined;
  readonly isReady: boolean;
  readonly currentTask: PostedTask | undefined;
  /** The task with that number, if it is parked or is the first on the board. */
  taskNumbered(number: number): PostedTask | undefined;
  post(message: MessageToThread, transferables?: readonly object[]): void;
  /** Handles one waiting message now. False if there is none. */
  receive(): boolean;
  wakeLane(): void;
  /** The task's code has returned, or its thread has gone. */
  noteRun(task: PostedTask): void;
  /** Sends nothing more behind the running task, and takes back what waits there. */
  stall(): void;
  /** Takes back every task that the thread has not claimed, where that is possible. */
  takeBackAll(): void;
  /** Ends the thread. A task that it runs is released when it has gone, which a native call can put off (G8). */
  end(summary?: string): void;
}
