import type { ThreadExit } from '../../host/thread-host.js';
import { quote, TaskloomError } from '../../task/errors.js';
import type { ThreadLink } from './thread-link.js';

/**
 * Says how a thread went, and what it was doing. A promise, a timer or a leak that an earlier task left behind strikes
 * whichever is running, so after an error those are named too.
 */
export function crashError(
  thread: ThreadLink,
  { summary, cause }: ThreadExit,
  recentNames: readonly string[],
): TaskloomError {
  const culprit = thread.currentTask;
  const doing = !thread.isReady
    ? 'A new thread'
    : culprit
      ? `The thread that ran task ${quote(culprit.name)}`
      : 'An idle thread';
  const earlier =
    thread.isReady && cause !== undefined && recentNames.length > 0
      ? `. An earlier task may be the cause: the most recent on that thread were ${recentNames.map(quote).join(', ')}`
      : '';
  return new TaskloomError(
    'ERR_THREAD_CRASHED',
    `${doing} ${summary}${earlier}`,
    cause === undefined ? undefined : { cause },
  );
}
