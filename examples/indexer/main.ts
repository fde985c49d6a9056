// Hashes and gzips every file under a folder on worker threads, while the main thread stays free to draw.
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import {
  createTaskRunner,
  currentThreadRunner,
  initGlobalThreadPool,
  ParallelTaskRunner,
  threadModule,
} from 'taskloom';
import { startTracing } from 'taskloom/tracing';
import { readCommandLine } from './command-line.js';
import { bytesOf } from './file-names.js';
import { FolderIndex } from './folder-index.js';
import { Report } from './report.js';
import { exitWithError, print, REDRAW_MS } from './terminal.js';

// Calling one of these runs nothing: it makes a typed task, which runs on a thread when it is posted.
const { walk } = threadModule<typeof import('./walk.js')>(new URL('./walk.js', import.meta.url));
const { digestFile } = threadModule<typeof import('./digest.js')>(new URL('./digest.js', import.meta.url));

// A shutdown drops the backlog and the repeating task, and rejects whatever indexFolder() is waiting for.
// The listeners come before the draft files do: a signal that has none ends the process with no clean-up.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const) {
  process.on(signal, () => {
    process.exitCode = 128 + constants.signals[signal];
    void pool.shutdown();
  });
}

const { folder, out, trace } = readCommandLine();

// By default best-effort work leaves one worker free. Here it is the whole job, so it may have them all.
const pool = initGlobalThreadPool({ maxBestEffortWorkers: Infinity });
const ui = currentThreadRunner();
const urgent = createTaskRunner({ name: 'urgent', priority: 'user-blocking' });
const background = new ParallelTaskRunner({
  name: 'background',
  priority: 'best-effort',
  // With waitForRoom(), this keeps a million files from becoming a million waiting tasks.
  maxQueued: 1000,
  // It only reads, so a shutdown need not wait for a large file.
  shutdownBehavior: 'continue',
});

const tracing = trace && startTracing(pool);
const index = new FolderIndex();
const report = new Report(index, folder, pool.workers);

async function indexFolder(): Promise<void> {
  const ownFiles = [out, trace].flatMap((file) => file?.paths ?? []);
  // A generator on a thread, read with backpressure.
  for await (const entries of background.postStream(walk(folder, ownFiles))) index.add(entries);

  for (const file of index.files) {
    await background.waitForRoom();
    background.postTaskAndReplyWithResult(
      digestFile(bytesOf(`${folder}/${file.name}`)),
      // Replies run on the UI runner, one at a time, so the totals need no lock.
      (outcome) => {
        index.record(file, outcome);
        if (index.done.files === Math.ceil(index.files.length / 3)) overtakeBacklog();
      },
      ui,
    );
  }
  // Each wait covers what was posted before it: the files, their replies, the urgent task and its reply.
  for (const runner of [background, ui, urgent, ui]) await runner.waitIdle();
}

/** As if the user had clicked on a file: the same work on the same threads, but it goes first. */
function overtakeBacklog(): void {
  const postedAt = performance.now();
  urgent.postTaskAndReplyWithResult(
    digestFile(fileURLToPath(import.meta.url)),
    (outcome) => {
      if (!outcome.ok) throw outcome.error;
      report.urgent = { waitedMs: performance.now() - postedAt, filesLeft: index.files.length - index.done.files };
    },
    ui,
  );
}

ui.postRepeatingTask(() => report.drawProgress(), REDRAW_MS, { name: 'draw progress', initialDelayMs: REDRAW_MS });

try {
  await indexFolder().catch((error: unknown) => {
    if (pool.isRunning) throw error;
  });
  const isComplete = pool.isRunning;
  await pool.shutdown();

  report.printSummary(isComplete);
  if (isComplete && out !== undefined) {
    out.save(index.checksums());
    print(`Checksums are in ${out.name}`);
  }
  if (trace && tracing) {
    trace.save([JSON.stringify(tracing.stop())]);
    print(`The trace is in ${trace.name}: open it at https://ui.perfetto.dev`);
  }
  if (index.unreadable > 0) process.exitCode ??= 1;
} catch (error) {
  exitWithError(error);
}
