// What the three primitives have in common: their buffer, and waiting for its first word to change.
import { checkDuration, host, invalidState, wrongArgument } from '#core';
import { keepAliveUntil } from './keep-alive.js';

/** Stored in the buffer as its index plus one, so that a twin of the wrong class is refused. */
const KINDS = ['Mutex', 'ConditionVariable', 'WaitableEvent'] as const;

export const enum Word {
  /** What waiters sleep on. */
  State,
  /** The holder of a mutex. */
  Owner,
  Kind,
}

const BYTES = 3 * Int32Array.BYTES_PER_ELEMENT;
/** How often to look where there is no Atomics.waitAsync. */
const POLL_MS = 2;

export type Words = Int32Array<SharedArrayBuffer>;

type WaitAsync = (words: Words, index: number, value: number, timeoutMs: number) => { value: string | Promise<string> };

/** Views `buffer`, or new shared memory, as a primitive of that kind. */
export function openWords(kind: (typeof KINDS)[number], buffer: SharedArrayBuffer | undefined): Words {
  if (typeof SharedArrayBuffer !== 'function') {
    throw invalidState(
      'no-shared-memory',
      `A ${kind} needs shared memory, which this page lacks. Serve it with the headers ` +
        '"Cross-Origin-Opener-Policy: same-origin" and "Cross-Origin-Embedder-Policy: require-corp", or use a sequence',
    );
  }
  if (buffer === undefined) buffer = new SharedArrayBuffer(BYTES);
  if (Object.prototype.toString.call(buffer) !== '[object SharedArrayBuffer]' || buffer.byteLength < BYTES)
    throw wrongArgument('buffer', `the \`buffer\` of a ${kind}, or a new SharedArrayBuffer(${BYTES})`, buffer);

  const words = new Int32Array(buffer, 0, BYTES / Int32Array.BYTES_PER_ELEMENT);
  const mark = KINDS.indexOf(kind) + 1;
  const found = Atomics.compareExchange(words, Word.Kind, 0, mark);
  if (found === 0 || found === mark) return words;
  throw new TypeError(
    `buffer must be that of a ${kind}, but got that of ${KINDS[found - 1] ? `a ${KINDS[found - 1]}` : 'something else'}`,
  );
}

let isKnownToBlock = false;

/** Asked before there is any need to wait, so that the mistake shows at once rather than under load. */
export function checkMayBlock(method: string, words: Words): void {
  if (isKnownToBlock) return;
  try {
    // The kind is never 0, so this does not wait.
    Atomics.wait(words, Word.Kind, 0, 0);
    isKnownToBlock = true;
  } catch (cause) {
    throw invalidState(
      'cannot-block',
      `This thread may not block: use ${method}Async(), or call ${method}() on a worker`,
      { cause },
    );
  }
}

/** Returns a function that tells how much of the timeout is left. Threads wait in real time, even under test. */
export function countDown(timeoutMs: number): () => number {
  const endsAt = host.now() + checkDuration('timeoutMs', timeoutMs);
  return () => Math.max(0, endsAt - host.now());
}

/** Blocks while the state is `state`, until a notify or the timeout. Callers look again afterwards. */
export function sleep(words: Words, state: number, timeoutMs: number): void {
  Atomics.wait(words, Word.State, state, timeoutMs);
}

/** The same without blocking. Atomics.waitAsync alone would let Node exit in the middle of the wait. */
export async function sleepAsync(words: Words, state: number, timeoutMs: number): Promise<void> {
  const { waitAsync } = Atomics as { waitAsync?: WaitAsync };
  if (waitAsync === undefined) return new Promise((resolve) => host.setTimer(resolve, Math.min(POLL_MS, timeoutMs)));
  const { value } = waitAsync(words, Word.State, state, timeoutMs);
  if (typeof value !== 'string') await keepAliveUntil(value);
}
