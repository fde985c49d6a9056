// The indexer, spread over worker processes through a durable queue. It prints what `sha256sum -c` reads.
//
//   node --import tsx examples/distributed-indexer/main.ts [URL] FOLDER [--workers 2]
//
// Without a URL the queue is in memory, and its workers are in this process. With that of a Redis or PostgreSQL server
// each is a process. Kill one while it runs: every file is still indexed.
// With --workers 0 it waits for workers that you start.
import { fork } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { DurableTaskRunner } from 'taskloom/durable';
import { bytesOf, printable } from '../indexer/file-names.js';
import { FolderIndex } from '../indexer/folder-index.js';
import { exitWithError } from '../indexer/terminal.js';
import { walk } from '../indexer/walk.js';
import { digest, QUEUE, startWorker } from './queue.js';

interface Worker {
  pid?: number;
  stop(): unknown;
}

/** Such a store serves one process. */
const isEmbedded = (url: string): boolean => /^(memory|pglite):/i.test(url);

function startHere(url: string): Worker {
  const worker = startWorker(url);
  return { stop: () => worker.close() };
}

function startProcess(url: string): Worker {
  const child = fork(new URL('./worker.ts', import.meta.url), [url]);
  return { pid: child.pid, stop: () => child.connected && child.disconnect() };
}

async function indexFolder(url: string, folder: string, workerCount: number): Promise<FolderIndex> {
  await using queue = new DurableTaskRunner(QUEUE, { url });
  const index = new FolderIndex();
  for (const entries of walk(folder, [])) index.add(entries);

  // Each post resolves once its task is stored. No worker need be running yet.
  const tasks = await Promise.all(
    index.files.map((file) => queue.postTask(digest.digestFile(bytesOf(`${folder}/${file.name}`)))),
  );
  const workers = Array.from({ length: workerCount }, () => (isEmbedded(url) ? startHere(url) : startProcess(url)));
  const where = isEmbedded(url)
    ? `Workers in this process: ${workerCount}`
    : `Worker processes: ${workers.map(({ pid }) => pid).join(', ') || 'yours'}`;
  console.error(`Stored ${tasks.length} tasks. ${where}`);

  await Promise.all(
    tasks.map((task, at) =>
      task.result().then(
        (value) => index.record(index.files[at], { ok: true, value }),
        (error: unknown) => index.record(index.files[at], { ok: false, error }),
      ),
    ),
  );
  await Promise.all(workers.map((worker) => worker.stop()));
  return index;
}

try {
  const { values, positionals } = parseArgs({ allowPositionals: true, options: { workers: { type: 'string' } } });
  const { workers = '2' } = values;
  const [folder, url = 'memory://'] = [...positionals].reverse();
  if (folder === undefined || folder.includes('://') || positionals.length > 2 || !/^\d\d?$/.test(workers)) {
    throw new Error("expected optionally a store's URL, a folder, and optionally --workers 0 to 99");
  }
  if (isEmbedded(url) && Number(workers) === 0) throw new Error('--workers 0 needs a redis:// or postgres:// URL');
  const index = await indexFolder(url, realpathSync.native(folder, 'latin1'), Number(workers));

  for (const lines of index.checksums()) process.stdout.write(lines);
  const { files, bytes, gzippedBytes } = index.indexed;
  console.error(printable(`Indexed ${files} files in ${folder}: ${bytes} bytes, ${gzippedBytes} gzipped`));
  if (index.unreadable > 0) process.exitCode = 1;
} catch (error) {
  exitWithError(error);
}
