import { currentTask, threadModule, transfer } from 'taskloom';

const threadMark = Math.random();

export const echo = (value: unknown) => value;
export const whichThread = () => threadMark;
export const never = () => new Promise(() => {});
export const closeAndReturn = () => close();
export const closeOrWait = (closes: boolean, waits: boolean) =>
  waits ? new Promise((resolve) => setTimeout(resolve)) : closes && close();
export const reportStrayError = () => reportError(new RangeError('stray'));

export function double(bytes: Uint8Array) {
  bytes.forEach((byte, index) => (bytes[index] = 2 * byte));
  return transfer(bytes, [bytes.buffer]);
}

export function throwFromTimer() {
  setTimeout(() => {
    throw new RangeError('stray');
  });
  return never();
}

export function leaveRejection() {
  void Promise.reject(new RangeError('stray'));
  return never();
}

export function closeWorker() {
  close();
  return never();
}

export function talkOnOwnPort() {
  postMessage(['not for the pool']);
  return 'done';
}

export function spinUntilAborted(onStart: () => void) {
  onStart();
  for (;;) currentTask()!.throwIfAborted();
}

export async function yieldUntilAborted(onStart: () => void) {
  const task = currentTask()!;
  onStart();
  for (; ; await task.yield()) task.throwIfAborted();
}

export function countForEver(counter: Int32Array, onStart: () => void) {
  onStart();
  for (;;) Atomics.add(counter, 0, 1);
}

export function spinFor(ms: number) {
  for (const until = performance.now() + ms; performance.now() < until;);
}

export const ignore = () => 'read';

export function nest(depth: number) {
  let value: unknown = 0;
  while (depth-- > 0) value = { value };
  return value;
}

export const awaitNest = (depth: number) =>
  currentTask()!
    .runner.postTask(threadModule('work').nest(depth))
    .then(ignore, (error) => error.code);

/** Returns a value that goes by message. Given cells, it says that it has started and never returns. */
export function dateOrSpin(cells?: Int32Array) {
  if (cells !== undefined) for (Atomics.store(cells, 0, 1); ;);
  return new Date();
}

export function* count(limit: number) {
  for (let number = 0; number < limit; number++) yield number;
}

export class Tally {
  constructor(private total: number) {}

  add(amount: number) {
    return (this.total += amount);
  }
}
