import { KeyedTaskRunner } from 'taskloom';
import { createPool, fixture, range } from '../../test/threads/rig.js';

const talk = fixture('talk');

test.each(['thread', 'process'] as const)(
  "a crash of a %s frees its key's place, and the rest go on",
  async (isolation) => {
    const { pool } = createPool({ isolation, workers: 2 });
    const runner = new KeyedTaskRunner({ pool, maxConcurrencyPerKey: 2, maxQueuedPerKey: 6 });
    const handles = range(6).map((n) => runner.postTask('key', n === 1 || n === 2 ? talk.exit() : talk.echo(n)));
    const outcomes = await Promise.all(handles.map((handle) => handle.catch((error: any) => error.code)));
    await runner.waitIdle();
    expect([outcomes, runner.activeKeys]).toEqual([[0, 'ERR_THREAD_CRASHED', 'ERR_THREAD_CRASHED', 3, 4, 5], 0]);
  },
);
