import type { ThreadPool } from 'taskloom';
import { checkFunction, quote } from '#core';

type Listener = (error: unknown, taskId?: string) => void;

/**
 * Where background work sends its errors: to its own listener, else to its pool's, else to the console.
 * A listener that throws or rejects must not end that work.
 */
export function createReporter(onError: Listener | undefined, pool: ThreadPool | undefined, origin: string): Listener {
  const print: Listener = (error, taskId) => {
    console.error('taskloom: error in %s%s:', origin, taskId === undefined ? '' : `, task ${quote(taskId)}`, error);
  };
  if (onError === undefined) {
    return pool?.core.settings.onError ? (error) => pool.core.errors.report(error, undefined) : print;
  }
  checkFunction('onError', onError);
  return (error, taskId) => void (async () => onError(error, taskId))().catch(print);
}
