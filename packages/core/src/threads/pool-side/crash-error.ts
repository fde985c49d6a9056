import type { ThreadExit } from '../../host/thread-host.js';
import { quote, TaskloomError } from '../../task/errors.js';
import type { ThreadLink } from './thread-link.js';

/** Says how a thread went, and what it was doing. */
export function crashError(thread: ThreadLink, { summary, cause }: ThreadExit): TaskloomError {
  const culprit = thread.currentTask;
  const doing = !thread.isReady
    ? 'A new thread'
    : culprit
      ? `The thread that ran task ${quote(culprit.name)}`
      : 'An idle thread';
  return new TaskloomError('ERR_THREAD_CRASHED', `${doing} ${summary}`, cause === undefined ? undefined : { cause });
}
