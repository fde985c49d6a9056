// Every message between the pool and a thread. With a board, an ordinary task needs none of them.
// Messages are tuples, which clone faster than objects with keys.
import type { OutputStream } from '../../host/thread-host.js';
import type { State } from '../../task/task-state.js';
import type { TaskOptions } from '../../task/task-types.js';
import type { CallKind, ModuleAddress } from '../../task/thread-call.js';
import type { PackedError } from './packed-errors.js';
import type { PackedValues } from './parcel.js';
import type { AbortKind, SlotHeader } from './slots.js';

/** The runners that every thread can reach without being given them. */
export type RunnerName = 'ui' | 'io';

/** The loops that a thread other than the main one can have. */
export type LoopType = 'worker' | 'io';

/** A pool's `setUpThread` or `tearDownThread`. It is no runner's task, and has no slot. */
export type HookCall = [module: ModuleAddress, exportName: string, taskName: string, values: PackedValues];

/** What a thread is told before it runs anything. */
export interface ThreadTerms {
  readonly setUp: HookCall | undefined;
  /** False for a runner's own thread, which holds that runner's state. */
  readonly isReplaceable: boolean;
  /** Whether a task that awaits gives up its slot. */
  readonly parksTasks: boolean;
  readonly maxHeapBytes: number;
}

/** What the runners on a thread have that would be lost with it. */
export const enum Backlog {
  None,
  Work,
  /** A task that any shutdown must wait for. */
  Block,
}

export const enum ToThread {
  /** The first message. */
  Welcome,
  /** Gives a call target the id by which slots name it. */
  Define,
  /** There is work on the board of a thread that sleeps. */
  Ring,
  /** One or more tasks with their arguments: a SlotHeader and its values, again and again. */
  Tasks,
  /** Values may come as bytes from now on, and a page's worker has yet to fetch the codec for those. */
  ExpectBytes,
  /** Asks for the tasks that were sent by message and have not been started. */
  Recall,
  Abort,
  /** The reader of a stream has made room for more items. */
  Credit,
  /** A task that the thread posted has changed its status. */
  Status,
  /** The pool could not read one of the thread's messages. If it was a post, nothing else will end that. */
  Unread,
  /** The thread's loop is to start nothing more. */
  Quit,
  /** The pool has no more for the thread, and will end it once it has answered with Drained. */
  Drain,
  /** Answers ToPool.Unread with what should have reached the thread by now, from which it sees what is missing. */
  Recap,
  /** The thread is to collect its garbage, so that the pool can let go of the callbacks among it. */
  Collect,
  /** Answers ToPool.Recycle, once the pool has taken back what the thread is not to start. */
  Resume,
  /** Answers ToPool.LoadFailed. */
  LoadAnswer,
  /** The thread is idle, and is to tear down and exit. */
  Leave,
  /** Asks whether the thread's event loop still turns. */
  Ping,
}

export type MessageToThread =
  | [ToThread.Welcome, loopType: LoopType | undefined, ioThreadFlag: Int32Array | undefined, terms: ThreadTerms]
  | [ToThread.Resume]
  | [ToThread.LoadAnswer, isTakenBack: boolean]
  | [ToThread.Ping]
  | [ToThread.Leave, graceMs: number, tearDown: HookCall | undefined]
  | [ToThread.Quit]
  | [ToThread.Drain, hasQuit: boolean]
  | [ToThread.Define, targetId: number, module: ModuleAddress, exportName: string, kind: CallKind, taskName: string]
  | [ToThread.Ring]
  | [ToThread.Collect]
  | [ToThread.Tasks, ...tasks: (number | PackedValues)[]]
  | [ToThread.Recall]
  | [ToThread.ExpectBytes]
  | [ToThread.Abort, number: number, kind: AbortKind, reason: PackedError]
  | [ToThread.Credit, number: number, items: number]
  | [ToThread.Status, postId: number, state: State, outcome?: PackedValues | PackedError]
  | [ToThread.Unread, ordinal: number, error: PackedError]
  | [ToThread.Recap, cause: PackedError, slots: SlotHeader[], lastOrdinal: number, unendedPostIds: number[]];

/** Flags of an outcome. */
export const enum Ending {
  Returned = 0,
  Threw = 1,
  /** The next task of the batch starts at once, which saves it a message of its own. */
  StartsNext = 2,
}

export const enum ToPool {
  /** The set-up has ended. Unless that was with an error, the thread serves. */
  Ready,
  /** The thread should be replaced. It starts nothing more until it has an answer. */
  Recycle,
  /** The module of the next task did not load. The thread waits to hear whether the task is to fail for that. */
  LoadFailed,
  /** The thread has torn down, and cannot exit by itself. */
  Left,
  /** The answer to a ping, where there is no shared board to write it on. */
  Pong,
  /** What runners on the thread have that would be lost with it has changed. */
  Backlog,
  /** The task awaits, and needs its slot no more. */
  Parked,
  /** The next message is the outcome of that task. It may be long on its way, or prove unreadable. */
  Settling,
  /** There is news on the board. */
  Wake,
  /** Sent only where there is no board to say so. */
  Started,
  /** The thread has dropped the tasks of its batch from that number on. */
  GaveBack,
  Outcome,
  Item,
  Output,
  /** A running task has something to say to those who watch it. */
  Tell,
  /** A URL that a running task watches, and that is to be revoked if that is aborted. */
  AbortUrl,
  /** Calls a bound callback. */
  Call,
  /** Gives a reference to a named runner, or to that of the task with that number. */
  ReferToRunner,
  /** The thread has let go of a reference. */
  Release,
  /** Posts a task to a runner, or asks a bound call or a streamed source for an answer. Status brings either. */
  Post,
  /** Whether somebody on the thread waits for a task that it posted. A no comes a turn after that task has failed. */
  Await,
  Cancel,
  /** A failure on the thread that nobody waits for. */
  Report,
  /** The thread's loop has been told to quit, by code on that thread. */
  Quit,
  Drained,
  /** The thread could not read one of the pool's messages, and cannot tell which. */
  Unread,
}

export type MessageToPool =
  | [ToPool.Ready, error?: PackedError]
  | [ToPool.Recycle, by: 'heap' | 'failed-load']
  | [ToPool.LoadFailed, error: PackedError]
  | [ToPool.Left]
  | [ToPool.Pong]
  | [ToPool.Backlog, backlog: Backlog]
  | [ToPool.Parked, number: number, durationMs: number]
  | [ToPool.Settling, number: number]
  | [ToPool.Wake]
  | [ToPool.Started, number: number, startedAt: number]
  | [ToPool.GaveBack, number: number]
  | [ToPool.Outcome, number: number, ending: Ending, outcome: PackedValues, durationMs: number]
  | [ToPool.Item, item: PackedValues]
  | [ToPool.Output, stream: OutputStream, chunk: string | Uint8Array, number: number | undefined]
  | [ToPool.Tell, number: number, text: string]
  | [ToPool.AbortUrl, number: number, url: string]
  | [ToPool.Call, referenceId: number, values: PackedValues, callerNumber: number | undefined]
  | [ToPool.ReferToRunner, referenceId: number, nameOrNumber: RunnerName | number]
  | [ToPool.Release, referenceId: number]
  | [
      ToPool.Post,
      postId: number,
      /** Undefined for a task that is forwarded to the pool itself. That is awaited, and answered once it is Gone. */
      referenceId: number | undefined,
      module: ModuleAddress,
      exportName: string,
      values: PackedValues,
      options: TaskOptions,
      posterNumber: number | undefined,
    ]
  | [ToPool.Await, postId: number, isAwaited: boolean, waiterNumber?: number]
  | [ToPool.Cancel, postId: number, reason: PackedError]
  | [ToPool.Quit, whenIdle: boolean]
  | [ToPool.Drained]
  | [ToPool.Report, error: PackedError]
  | [ToPool.Unread, cause: PackedError];

export type Message<K extends ToPool> = Extract<MessageToPool, { 0: K }>;
