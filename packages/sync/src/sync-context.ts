import type { TaskContext } from 'taskloom';
import { checkDelay, DEFAULT_TRAITS, host, invalidState, quote } from '#thread-side';

/** What currentTask() gives under runSync(). Its signal never fires, since a timeout ends the thread at once. */
export class SyncContext implements TaskContext {
  readonly traits = DEFAULT_TRAITS;
  private ownSignal: AbortSignal | undefined = undefined;

  constructor(
    readonly id: number,
    readonly name: string,
  ) {}

  get runner(): never {
    throw invalidState('no-runner', `Task ${quote(this.name)} was given to runSync(), so it has no runner`);
  }

  get signal(): AbortSignal {
    return (this.ownSignal ??= new AbortController().signal);
  }

  throwIfAborted(): void {}

  yield(): Promise<void> {
    return new Promise((resolve) => host.nextTurn(resolve));
  }

  sleep(ms: number): Promise<void> {
    const dueAt = host.now() + checkDelay('ms', ms);
    return new Promise(function look(resolve: () => void) {
      // A timer may fire a little early, and has a longest delay.
      host.setTimer(() => (host.now() < dueAt ? look(resolve) : resolve()), dueAt - host.now());
    });
  }
}
