import type { AsyncContext, Host } from './host.js';

/** For a context that serves many runs: each gets a copy, so that an enterWith() in one does not reach the next. */
export function copyContext(host: Host, context: AsyncContext | undefined): AsyncContext | undefined {
  let copy: AsyncContext | undefined;
  context?.runInAsyncScope(() => (copy = host.captureContext()), undefined, undefined);
  return copy;
}
