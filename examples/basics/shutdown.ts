// A shutdown signals what runs, drops what waits, and still runs the tasks that are marked 'block'.
import { createTaskRunner, postTask, shutdownGlobalThreadPool } from 'taskloom';

const app = createTaskRunner({ name: 'app' });

const handles = [
  app.postTask(
    async ({ sleep }) => {
      try {
        await sleep(60_000);
      } finally {
        console.log('The download cleans up');
      }
    },
    { name: 'download' },
  ),
  app.postTask(() => console.log('Prefetching'), { name: 'prefetch' }),
  app.postTask(() => console.log('Saving the settings'), { name: 'save', shutdownBehavior: 'block' }),
];

await postTask(() => console.log('The user quits'));
await shutdownGlobalThreadPool({ timeoutMs: 5000 });

// A late post does not throw. Its handle is already stopped.
handles.push(app.postTask(() => console.log('Too late'), { name: 'late' }));
await Promise.allSettled(handles);
for (const { name, status } of handles) console.log(`${name}: ${status}`);
