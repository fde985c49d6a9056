// A service's housekeeping, with one job for each overlap policy.
//
//   node --import tsx examples/maintenance/main.ts
//
// Type a line to save a note, and ?word to search the notes. End with Ctrl-D or Ctrl-C.
import { EventEmitter, once } from 'node:events';
import { createInterface } from 'node:readline';
import { scheduleMaintenance } from './maintenance.js';

const requests = new EventEmitter();
const scheduler = scheduleMaintenance(requests, console.log);
scheduler.start();

const input = createInterface({ input: process.stdin });
input.on('line', (line) =>
  line.startsWith('?') ? requests.emit('search', line.slice(1)) : requests.emit('note', line),
);
process.once('SIGINT', () => input.close());
await once(input, 'close');

// Every note is still saved, unless a second Ctrl-C says not to wait.
process.once('SIGINT', () => void scheduler.stop({ force: true }));
await scheduler.stop();
console.table(scheduler.jobs(), ['name', 'runs', 'skipped']);
