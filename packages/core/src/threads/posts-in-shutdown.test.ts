import { writeFileSync } from 'node:fs';
import { bindPostTask, createTaskRunner, initGlobalThreadPool, type ThreadPool } from 'taskloom';
import { createLog, createPool, fixture, letReportsArrive, until } from '../../test/threads/rig.js';

const work = fixture('closing');

/** Shuts the pool down while the task that `post` makes is running. */
async function shutDownAmid(pool: ThreadPool, post: (isClosing: string, callback: unknown) => unknown) {
  const { flag } = createLog();
  const heard: string[] = [];
  const handle = post(
    flag,
    bindPostTask(createTaskRunner({ pool }), (word: string) => heard.push(word)),
  );
  await until(() => heard.length > 0);
  const ended = pool.shutdown();
  writeFileSync(flag, '');
  await ended;
  await letReportsArrive();
  return { result: await handle, heard };
}

describe.each(['thread', 'process'] as const)('G12 in a %s', (isolation) => {
  test.each([
    ['block', 2],
    ['skip', 0],
  ] as const)(
    "what a running '%s' task posts is admitted, and nothing is reported",
    async (shutdownBehavior, depth) => {
      const { pool, reports } = createPool({ isolation });
      const post = (...args: unknown[]) => pool.postTask(work.talkWhileClosing(...args, depth), { shutdownBehavior });
      expect(await shutDownAmid(pool, post)).toEqual({ result: ['deep', 'forwarded'], heard: ['early', 'late'] });
      expect(reports).toEqual([]);
    },
  );

  test('a task that always posts its successor ends with the shutdown, and nothing is reported', async () => {
    const { pool, reports } = createPool({ isolation });
    const { heard } = await shutDownAmid(pool, (...args) => pool.postTask(work.postSuccessor(...args)));
    expect([heard, reports]).toEqual([['early', 'early'], []]);
  });

  test("a post that a 'block' task already awaits is not dropped", async () => {
    const { pool } = createPool({ isolation });
    const paused = createTaskRunner({ pool });
    paused.pause();
    const handle = pool.postTask(work.awaitPost(paused), { shutdownBehavior: 'block' });
    await until(() => paused.binding.core.live.oldest?.shutdownBehavior === 'block');
    await pool.shutdown();
    expect(await handle).toBe('awaited');
  });

  test.each([true, false])("a tear-down's call is run and waited for, with drain: %s", async (drain) => {
    const heard: string[] = [];
    const hear = async (word: string) => {
      await new Promise((wake) => setTimeout(wake, 50));
      heard.push(word);
    };
    const errors: unknown[] = [];
    const tearDownThread = work.report(bindPostTask(createTaskRunner(), hear));
    const pool = initGlobalThreadPool({
      isolation,
      workers: 1,
      tearDownThread,
      onError: (error) => errors.push(error),
    });
    await pool.postTask(work.echo());
    await pool.shutdown({ drain });
    expect([heard, errors]).toEqual([['torn down'], []]);
  });
});
