import type { PostedTask } from '../../../engine/posted-task.js';
import type { ThreadExit } from '../../../host/thread-host.js';
import { quote, TaskloomError } from '../../../task/errors.js';

const MAX_NAMES = 5;

/** What is known of a thread that has gone. */
export interface Crash {
  readonly exit: ThreadExit;
  readonly wasReady: boolean;
  /** The pool ended it, and has given its reason. */
  readonly wasTold: boolean;
  readonly running: readonly PostedTask[];
  readonly recentNames: readonly string[];
}

const list = (names: readonly string[]): string => names.slice(0, MAX_NAMES).map(quote).join(', ');

/**
 * Makes the errors that say how a thread went, and what it was doing. A promise, a timer or a leak that an earlier
 * task left behind strikes whichever is running, so after an error those are named too.
 */
export function explainCrash(crash: Crash): (task: PostedTask | undefined) => TaskloomError {
  const { exit, wasReady, wasTold, running, recentNames } = crash;
  const { cause } = exit;
  let rest = exit.summary;
  if (running.length > 1 && !wasTold) {
    const names = list([...new Set(running.map((task) => task.name))]);
    rest += `. It was running ${running.length} tasks, and any of them may be the cause: ${names}`;
  }
  if (wasReady && cause !== undefined && recentNames.length > 0)
    rest += `. An earlier task may be the cause: the most recent on that thread were ${list(recentNames)}`;
  return (task) => {
    const doing = !wasReady ? 'A new thread' : task ? `The thread that ran task ${quote(task.name)}` : 'An idle thread';
    return new TaskloomError('ERR_THREAD_CRASHED', `${doing} ${rest}`, cause === undefined ? undefined : { cause });
  };
}
