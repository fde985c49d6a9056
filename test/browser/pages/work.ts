import { currentTask, transfer } from 'taskloom';

const threadMark = Math.random();

export const echo = (value: unknown) => value;
export const whichThread = () => threadMark;
export const never = () => new Promise(() => {});
export const closeAndReturn = () => close();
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
