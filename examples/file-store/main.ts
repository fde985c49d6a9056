// An object on synchronous I/O lives on a thread of its own, where its blocking holds up nobody.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SingleThreadTaskRunner, threadModule } from 'taskloom';

const { Store } = threadModule<typeof import('./store.js')>(new URL('./store.js', import.meta.url));

async function countVisits(path: string, pages: string[]): Promise<void> {
  // Leaving this function closes the file, and then ends the thread.
  await using disk = new SingleThreadTaskRunner({ name: 'disk' });
  await using visits = disk.create(Store, path);

  // Each call posts a task and returns its handle. They run in order, so the reads need not await the writes.
  for (const page of pages) visits.add(page, 1);
  const [home, about] = await Promise.all([visits.get('/'), visits.get('/about')]);
  console.log(`Visits: ${home} to /, ${about} to /about`);
}

const folder = mkdtempSync(join(tmpdir(), 'file-store-'));
try {
  await countVisits(join(folder, 'visits.log'), ['/', '/about', '/']);
  console.log('Opening the same file on a new thread');
  await countVisits(join(folder, 'visits.log'), ['/', '/']);
} finally {
  rmSync(folder, { recursive: true });
}
