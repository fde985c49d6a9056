import { AsyncLocalStorage } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { bindPostTask, SequencedTaskRunner } from 'taskloom';
import { createPool, fixture, range, rejectionOf, until } from '../../test/threads/rig.js';

const talk = fixture('talk');

function setUp() {
  const { pool } = createPool();
  const [ui, log] = [new SequencedTaskRunner({ pool }), []];
  return { pool, ui, log, record: bindPostTask(ui, (entry) => log.push(entry)) };
}

describe('a bound callback on a thread', () => {
  test("runs its calls in order, ahead of the task's reply", async () => {
    const { pool, ui, log, record } = setUp();
    const runner = new SequencedTaskRunner({ pool });
    const tasks = range(300).map((n) =>
      n % 2 ? talk.count(3, record) : talk.countWithOptions({ to: 3, onProgress: record }),
    );
    const replies = tasks.map((task) => runner.postTaskAndReplyWithResult(task, ({ value }) => log.push(value), ui));
    await replies.at(-1).done;
    expect(log).toEqual(tasks.flatMap(() => [0, 1, 2, 'done']));
  });

  test('delivers what was said just before the thread died', async () => {
    const { pool, ui, log, record } = setUp();
    const reply = ({ error }) => log.push(error.code);
    await new SequencedTaskRunner({ pool }).postTaskAndReplyWithResult(talk.reportThenExit(record), reply, ui).done;
    expect(log).toEqual(['last words', 'ERR_THREAD_CRASHED']);
  });

  test('outlives its task, and runs in the async context in which it was bound', async () => {
    const { pool, ui, log } = setUp();
    const storage = new AsyncLocalStorage();
    await pool.postTask(talk.keep(storage.run('binder', () => bindPostTask(ui, () => log.push(storage.getStore())))));
    await storage.run('poster', () => pool.postTask(talk.callKept()));
    await ui.waitIdle();
    expect(log).toEqual(['binder']);
  });

  test('moves marked buffers, and throws at the caller what cannot cross', async () => {
    const { pool, ui, log, record } = setUp();
    expect(await pool.postTask(talk.reportBytes(record))).toBe(0);
    expect(await rejectionOf(pool.postTask(talk.reportFunction(record)))).toMatchObject({ code: 'ERR_NOT_CLONEABLE' });
    await ui.waitIdle();
    expect(log.map((bytes) => [...bytes])).toEqual([[1, 2]]);
  });

  test('comes back as itself', async () => {
    const { pool, record } = setUp();
    expect(await pool.postTask(talk.echo(record))).toBe(record);
  });
});

describe('what a bound callback holds', () => {
  setFlagsFromString('--expose-gc');
  const gc = runInNewContext('gc');

  /** Gives the thread the only reference to a callback, and returns whether that has been collected since. */
  async function lend(pool, ui) {
    const callback = new WeakRef(() => {});
    await pool.postTask(talk.keep(bindPostTask(ui, callback.deref())));
    const isCollected = () => (gc(), callback.deref() === undefined);
    await pool.postTask(talk.collectGarbage());
    await pool.postTask(talk.collectGarbage());
    expect(isCollected()).toBe(false);
    return isCollected;
  }

  test('is released when the thread lets go', async () => {
    const { pool, ui } = setUp();
    const isCollected = await lend(pool, ui);
    const thread = await pool.postTask(talk.threadId());
    await pool.postTask(talk.keep(undefined));
    await pool.postTask(talk.collectGarbage());
    await until(isCollected);
    expect(await pool.postTask(talk.threadId())).toBe(thread);
  });

  test('is released when the thread ends', async () => {
    const { pool, ui } = setUp();
    const isCollected = await lend(pool, ui);
    await rejectionOf(pool.postTask(talk.exit()));
    await until(isCollected);
  });
});
