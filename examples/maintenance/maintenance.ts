import { EventEmitter } from 'node:events';
import { every, JobScheduler, onEvent } from 'taskloom/jobs';

const KEEP_MS = 10 * 60_000;

interface Note {
  readonly text: string;
  readonly savedAt: number;
}

/** `requests` emits 'note' and 'search', each with a text. The sleeps stand for a slow store. */
export function scheduleMaintenance(requests: EventEmitter, log: (line: string) => void): JobScheduler {
  const scheduler = new JobScheduler();
  const changes = new EventEmitter();
  let notes: Note[] = [];
  let index: string[] = [];

  // No note may be lost or overtaken.
  scheduler.schedule(
    {
      name: 'save',
      async run(text: string, { sleep, runner }) {
        await sleep(50);
        notes.push({ text, savedAt: runner.pool.now() });
        log(`saved ${JSON.stringify(text)}`);
        changes.emit('change');
      },
    },
    onEvent(requests, 'note'),
    'queue-all',
  );

  // However many changes come during a rebuild, one more rebuild covers them.
  scheduler.schedule(
    {
      name: 'reindex',
      async run(_change, { sleep }) {
        const texts = notes.map(({ text }) => text);
        await sleep(300);
        index = texts;
        log(`indexed ${index.length}`);
      },
    },
    onEvent(changes, 'change'),
    'queue',
  );

  // Only the latest question is worth an answer.
  scheduler.schedule(
    {
      name: 'search',
      async run(word: string, { sleep }) {
        await sleep(200);
        log(`found ${index.filter((text) => text.includes(word)).length} with ${JSON.stringify(word)}`);
      },
      options: { priority: 'user-blocking' },
    },
    onEvent(requests, 'search'),
    'replace',
  );

  // If one sweep is still going, the next has nothing to add.
  scheduler.schedule(
    {
      name: 'expire',
      run(dueAt) {
        const count = notes.length;
        notes = notes.filter(({ savedAt }) => savedAt > dueAt.getTime() - KEEP_MS);
        if (notes.length === count) return;
        log(`expired ${count - notes.length}`);
        changes.emit('change');
      },
      options: { priority: 'best-effort' },
    },
    every(60_000),
    'skip',
  );
  return scheduler;
}
