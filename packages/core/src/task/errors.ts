import type { InvalidStateReason } from './invalid-state-reason.js';

/** Why a {@link TaskloomError} was raised. */
export type TaskloomErrorCode =
  | 'ERR_TASK_CANCELLED'
  | 'ERR_TASK_TIMEOUT'
  | 'ERR_RUNNER_CLOSED'
  | 'ERR_QUEUE_FULL'
  | 'ERR_THREAD_CRASHED'
  | 'ERR_MODULE_LOAD'
  | 'ERR_NOT_CLONEABLE'
  | 'ERR_SHUTDOWN_TIMEOUT'
  | 'ERR_INVALID_STATE'
  | 'ERR_NOT_FOUND'
  | 'ERR_STORE_UNAVAILABLE';

const BRAND = Symbol.for('taskloom.error');

/** Every error that taskloom raises, apart from the TypeError or RangeError for a wrong argument. */
export class TaskloomError extends Error {
  /** What went wrong. A cancel also has the name 'AbortError', and a timeout the name 'TimeoutError'. */
  readonly code: TaskloomErrorCode;
  /** Which of its causes an `ERR_INVALID_STATE` has. Other codes have none. */
  declare readonly reason?: InvalidStateReason;

  constructor(code: TaskloomErrorCode, message: string, options?: { cause?: unknown; reason?: InvalidStateReason }) {
    super(message, options);
    const name =
      code === 'ERR_TASK_CANCELLED' ? 'AbortError' : code === 'ERR_TASK_TIMEOUT' ? 'TimeoutError' : 'TaskloomError';
    Object.defineProperty(this, 'name', { value: name, writable: true, configurable: true });
    this.code = code;
    if (options?.reason !== undefined) this.reason = options.reason;
  }

  /** @internal */
  get [BRAND](): true {
    return true;
  }

  /**
   * Recognises the errors of another loaded copy of the package too.
   * @internal
   */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (!Object.hasOwn(this.prototype, BRAND)) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

/** A user's text, made safe to stand in a message: line breaks and terminal codes are escaped. */
export const quote = (text: string): string => JSON.stringify(text);

/** The text of anything thrown. */
export function messageOf(error: unknown): string {
  try {
    const { message } = Object(error) as { message?: unknown };
    return typeof message === 'string' ? message : String(error);
  } catch {
    return 'an unreadable value';
  }
}

export function invalidState(reason: InvalidStateReason, message: string, options?: { cause: unknown }): TaskloomError {
  return new TaskloomError('ERR_INVALID_STATE', message, { ...options, reason });
}

export function cancelledError(taskName: string): TaskloomError {
  return new TaskloomError('ERR_TASK_CANCELLED', `Task ${quote(taskName)} was cancelled`);
}

/** `what` starts the sentence, as in 'The result of task "resize"'. */
export function notCloneableError(what: string, cause: unknown): TaskloomError {
  return new TaskloomError('ERR_NOT_CLONEABLE', `${what} cannot cross between threads: ${messageOf(cause)}`, { cause });
}
