// Without shared memory, a worker reads no message while a task computes. What it can do is find out whether a `blob:`
// URL still exists. So a task that keeps asking whether it was aborted gets a URL, which the page revokes if it is.
import type { ThreadScope } from '../thread-host.js';
import { host } from './host.js';

/** A task that lets the event loop turn more often than this hears of its abort by message, with the reason. */
const MIN_INTERVAL_MS = 20;
const MAX_INTERVAL_MS = 100;

/** The task that has asked since the event loop last turned. */
let asker: object | undefined;
let dueAt: number;
let owner: object | undefined;
let url = '';
/** A content security policy may refuse `blob:`, and reports each try. */
let isRefused: boolean | undefined;

function isGone(): boolean {
  try {
    const request = new XMLHttpRequest();
    request.open('GET', url, false);
    request.send();
    return false;
  } catch {
    return true;
  }
}

export const isUrlRevoked: ThreadScope['isUrlRevoked'] = (task, share) => {
  const now = host.now();
  if (task !== asker) {
    if (asker === undefined) host.nextTurn(() => (asker = undefined));
    asker = task;
    dueAt = now + MIN_INTERVAL_MS;
  }
  if (now < dueAt || isRefused) return false;
  if (task !== owner) {
    owner = task;
    URL.revokeObjectURL(url);
    url = URL.createObjectURL(new Blob());
    if (!(isRefused ??= isGone())) share(url, task);
  } else if (isGone()) {
    return true;
  }
  // A look waits for the browser's own process. Where that is slow, there are fewer.
  const end = host.now();
  dueAt = end + Math.min(Math.max(10 * (end - now), MIN_INTERVAL_MS), MAX_INTERVAL_MS);
  return false;
};
