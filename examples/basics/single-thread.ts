// A sequence may use any thread. A SingleThreadTaskRunner keeps to one, so its tasks share their modules' state.
import { SingleThreadTaskRunner, threadModule } from 'taskloom';

const { nextTicket } = threadModule<typeof import('./tickets.js')>(new URL('./tickets.js', import.meta.url));

await using north = new SingleThreadTaskRunner({ name: 'north desk' });
await using south = new SingleThreadTaskRunner({ name: 'south desk' });

for (const desk of [north, north, south, north, south]) {
  const { ticket, threadId } = await desk.postTask(nextTicket());
  console.log(`${desk.name}: ticket ${ticket}, from thread ${threadId}`);
}
