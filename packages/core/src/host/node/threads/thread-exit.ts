import type { ThreadExit } from '../../thread-host.js';

export const OUT_OF_MEMORY = 'ran out of memory';

/** The end of a thread that an error has brought down. */
export function describeError(cause: unknown): ThreadExit {
  const { code, message } = Object(cause) as { code?: unknown; message?: unknown };
  if (code === 'ERR_WORKER_OUT_OF_MEMORY') return { summary: OUT_OF_MEMORY, cause };
  return { summary: `died of an uncaught exception${typeof message === 'string' ? `: ${message}` : ''}`, cause };
}
