/**
 * The entry of a worker thread, for code that goes through a bundler.
 * @module taskloom/worker
 */
import { boardCode } from '#board-code';
import { connectToPool } from '#thread-scope';
import { checkObject } from './task/argument-checks.js';
import { ThreadRuntime } from './threads/inside/thread-runtime.js';

/**
 * The whole of a worker entry file that a bundler can see: `serveModules({ math })`. A thread module whose
 * source or `name` is one of the keys is taken from here instead of being loaded.
 */
export function serveModules(modules: Record<string, object>): void {
  checkObject('modules', modules);
  connectToPool((scope, port, memory) => new ThreadRuntime(scope, port, memory, modules), boardCode);
}
