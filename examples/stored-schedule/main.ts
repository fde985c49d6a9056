// A schedule that outlives its process, with no server: PGlite keeps the table in a folder.
//
//   node --import tsx examples/stored-schedule/main.ts [folder]
//
// Run it twice. The second time the schedule is already there, and all that was missed makes one catch-up run.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createTaskRunner, threadModule } from 'taskloom';
import { ScheduleStore } from 'taskloom/durable';

const reports = threadModule<typeof import('./reports.js')>(new URL('./reports.js', import.meta.url), {
  name: 'reports',
});

const folder = process.argv[2] ?? join(tmpdir(), 'taskloom-stored-schedule');
await using schedules = await ScheduleStore.open(`pglite://${folder}`);

const found = await schedules.get('memory');
if (found) {
  console.log(`Found the schedule in ${folder}; it was due at ${found.nextRunAt?.toISOString()}`);
} else {
  await schedules.create({ name: 'memory', task: reports.reportMemory('Memory', new Date()), when: { everyMs: 1000 } });
  console.log(`Created the schedule in ${folder}`);
}

const dispatcher = schedules.dispatch({ runner: createTaskRunner(), modules: [reports] });
await sleep(3500);
await dispatcher[Symbol.asyncDispose]();

console.log(`The last run ${(await schedules.get('memory'))?.lastRun?.status}`);
