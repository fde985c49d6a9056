import { randomUUID } from 'node:crypto';

let lastMs = 0;
let sequence = 0;

/** A UUID of version 7, which starts with the time. Pages go by id, so they then show tasks in the order of posting. */
export function newTaskId(): string {
  const now = Date.now();
  if (now > lastMs) [lastMs, sequence] = [now, 0];
  else if (++sequence > 0xfff) [lastMs, sequence] = [lastMs + 1, 0];
  const time = lastMs.toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-${(0x7000 + sequence).toString(16)}${randomUUID().slice(18)}`;
}
