// Each thread that loads this module has a counter of its own.
import { threadId } from 'node:worker_threads';

let issued = 0;

export function nextTicket(): { ticket: number; threadId: number } {
  return { ticket: ++issued, threadId };
}
