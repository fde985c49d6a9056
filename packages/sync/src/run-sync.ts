import type { ThreadTask } from 'taskloom';
import { checkDuration, checkOptions, optional, type OptionNames } from '#core';
import { checkThreadTask, invalidState, notCloneableError, type Parcel, quote, type ThreadCall } from '#thread-side';
import { BlockingThread } from './blocking-thread.js';

const OPTIONS: OptionNames<{ timeoutMs?: number }> = { timeoutMs: '' };

let thread: BlockingThread | undefined;
let isBlocked = false;

function liveThread(): BlockingThread {
  thread?.catchUp();
  return thread === undefined || thread.exit !== undefined ? (thread = new BlockingThread()) : thread;
}

function run({ target, args, moved }: ThreadCall, timeoutMs: number): unknown {
  const first = liveThread();
  let parcel: Parcel;
  try {
    parcel = first.channel.encode(args, moved);
  } catch (cause) {
    throw notCloneableError(`An argument of task ${quote(target.taskName)}`, cause);
  }
  try {
    return first.call(target, parcel, timeoutMs);
  } catch (error) {
    // What an earlier task left behind has ended the thread, just as this one was on its way.
    const isBlameless =
      first.hasRunAny && first.hasLeftCall && (error as { code?: string }).code === 'ERR_THREAD_CRASHED';
    if (!isBlameless || parcel.attachments?.moved.size) throw error;
    first.reportExit();
    return liveThread().call(target, parcel, timeoutMs);
  }
}

/**
 * Blocks until a thread has run the task, async or not, and returns its result or throws its error. The thread starts
 * at the first call, keeps its modules loaded between calls, and holds no process open. After a crash or a timeout,
 * the next call has a new one.
 *
 * @param options - `timeoutMs` counts from the start of the task's code, and ends the thread. Default: no limit.
 */
export function runSync<T>(task: ThreadTask<T>, options?: { timeoutMs?: number }): T {
  const call = checkThreadTask('task', task);
  if (options !== undefined) checkOptions('options', options, OPTIONS);
  const timeoutMs = optional('timeoutMs', options?.timeoutMs, checkDuration) ?? Infinity;
  if (isBlocked) throw invalidState('deadlock', 'runSync() was called by code that another runSync() has set off');
  isBlocked = true;
  try {
    return run(call, timeoutMs) as T;
  } finally {
    isBlocked = false;
  }
}
