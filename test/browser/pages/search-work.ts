import { currentTask } from 'taskloom';

let searchCount = 0;
let requestCount = 0;

const { send } = XMLHttpRequest.prototype;
XMLHttpRequest.prototype.send = function () {
  requestCount++;
  send.call(this);
};

/** Asks for `ms` whether it was aborted, and never awaits. Returns how many searches this worker has begun. */
export function search(ms: number, onStart?: () => void) {
  searchCount++;
  onStart?.();
  for (const until = performance.now() + ms; performance.now() < until;) currentTask()!.throwIfAborted();
  return searchCount;
}

/** Asks once between yields, and reports the reason that it gets. */
export async function searchWithYields(onStart: () => void, onAborted: (reason: unknown) => void) {
  const task = currentTask()!;
  onStart();
  try {
    for (; ; await task.yield()) task.throwIfAborted();
  } catch (reason) {
    onAborted(reason);
  }
}

/** Goes on until it has looked at its URL that many times. */
export function searchForLooks(count: number) {
  while (requestCount < count) currentTask()!.throwIfAborted();
  return 'not aborted';
}

export const requests = () => requestCount;
