import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TaskloomError, threadModule } from 'taskloom';
import { QueueConnection } from '../../src/queue/queue-connection.js';
import { checkQueueOptions } from '../../src/queue/queue-options.js';
import { lineOf } from '../../src/stores/lines.js';
import { afterTest, eventually, journal, testPool, testQueue, work, type Contract } from '../support.js';

export const tasks: Contract = (server) => {
  describe('posting and results', () => {
    test('a task outlives its poster, runs on a thread, and any process gets its result', async () => {
      const queue = testQueue(server);
      const poster = queue.runner();
      const { id } = await poster.postTask(work.where(), { priority: 'best-effort' });
      await poster.close();

      const handle = (await queue.runner().get(id))!;
      expect(await handle.status()).toBe('scheduled');
      await queue.workerElsewhere();
      expect(await handle.result()).toEqual({ isMainThread: false, priority: 'best-effort' });
      expect(await handle.status()).toBe('completed');
      expect(await handle.cancel()).toBe(false);
      expect(await queue.runner().get('nobody')).toBeUndefined();
    });

    test('values keep their types both ways, and text stays as it was', async () => {
      const queue = testQueue(server);
      queue.worker();
      const value = {
        date: new Date(1e12 + 1),
        map: new Map([[1n, new Set([2n ** 70n])]]),
        bytes: new Uint8Array([0, 255]),
        odd: [undefined, NaN, -0],
        text: `\0 \ud800 😀 '); DROP TABLE job; -- \\u0000`,
      };
      const runner = queue.runner();
      const result: any = await (await runner.postTask(work.echo(value))).result();
      expect(result).toEqual(value);
      expect(await (await runner.postTask(work.echo(Buffer.from('hi')))).result()).toStrictEqual(Buffer.from('hi'));
    });

    test('an error keeps its name, stack, cause and fields, and the worker reports it', async () => {
      const queue = testQueue(server);
      const heard: unknown[] = [];
      queue.worker({ onError: (error: any, id) => heard.push([error.message, id]) });
      const handle = await queue.runner().postTask(work.fail({ since: new Date(5), left: 0n }), { id: 'order' });
      const error: any = await handle.result().catch((error) => error);
      expect(error).toMatchObject({ name: 'RangeError', message: 'out of stock', since: new Date(5), left: 0n });
      expect(error.cause.message).toBe('empty shelf');
      expect(error.stack).toContain('work.cjs');
      expect(await handle.status()).toBe('failed');
      expect(heard).toEqual([['out of stock', 'order']]);
    });

    test('an oversized result and a crashed thread each fail their own task alone', async () => {
      const queue = testQueue(server);
      queue.worker();
      const runner = queue.runner();
      const tasks = [work.text(2 ** 20), work.exit(), work.text(1e6)];
      const [large, crash, fine] = await Promise.all(tasks.map((task) => runner.postTask<string>(task, { key: 'k' })));
      await expect(large.result()).rejects.toThrow(/result of work.text takes \d+ bytes stored, over the limit/);
      await expect(crash.result()).rejects.toMatchObject({ code: 'ERR_THREAD_CRASHED' });
      expect(await fine.result()).toHaveLength(1e6);
    });

    test('a signal ends the wait for a result and not the task; so does close', async () => {
      const queue = testQueue(server);
      const runner = queue.runner();
      const handle = await runner.postTask(work.echo(1));
      const controller = new AbortController();
      const [aborted, closed] = [handle.result({ signal: controller.signal }), handle.result().catch((error) => error)];
      controller.abort('enough');
      await expect(aborted).rejects.toBe('enough');
      const lastPost = runner.postTask(work.echo(2), { id: 'last' });
      await runner.close();
      await lastPost;
      expect(await closed).toMatchObject({ code: 'ERR_RUNNER_CLOSED' });
      await expect(runner.postTask(work.echo(3))).rejects.toMatchObject({ code: 'ERR_RUNNER_CLOSED' });

      queue.worker();
      expect(await (await queue.runner().get(handle.id))!.result()).toBe(1);
      expect(await (await queue.runner().get('last'))!.result()).toBe(2);
    });

    test('a finished task is removed after retainMs, and its id is free again', async () => {
      const queue = testQueue(server);
      const runner = queue.runner();
      const keeper = queue.worker();
      const handle = await runner.postTask(work.echo(1), { id: 'once' });
      await handle.result();
      await keeper.close();
      queue.worker({ retainMs: 1 });
      await eventually(async () => expect(await runner.get('once')).toBeUndefined());
      await expect(handle.result()).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
      await expect(handle.status()).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
    });
  });

  describe('ids', () => {
    test('a second post adds nothing, whatever its key, before or after the run', async () => {
      const queue = testQueue(server);
      const { log, lines } = journal();
      const [one, two] = [queue.runner(), queue.runner()];
      const post = (runner: typeof one, key?: string) => runner.postTask(work.flaky(log, 'run', 0), { id: 'x', key });
      const handles = await Promise.all([post(one, 'a'), post(one, 'b'), post(two, 'a')]);
      handles.push(await post(two));
      queue.worker();
      expect(await Promise.all(handles.map((handle) => handle.result()))).toEqual([1, 1, 1, 1]);
      expect(await (await post(one, 'c')).result()).toBe(1);
      expect(lines()).toEqual(['run']);
    });

    test('any text is an id, even one that means something to BullMQ', async () => {
      const queue = testQueue(server);
      queue.worker();
      const runner = queue.runner();
      const ids = ['0', '7', '0:1', 'meta', 'wait', 'a:b', 'a', 'a:lock', 'a b\n', "'%", '語'.repeat(200)];
      const handles = await Promise.all(ids.map((id) => runner.postTask(work.echo(id), { id, key: id })));
      expect(await Promise.all(handles.map((handle) => handle.result()))).toEqual(ids);
    });
  });

  describe('priority, delay, timeout and retry', () => {
    test('an urgent task goes before queued default ones, and best-effort after', async () => {
      const queue = testQueue(server);
      const { log, reaches } = journal();
      const runner = queue.runner();
      await runner.postTask(work.note(log, 'idle'), { priority: 'best-effort' });
      for (const line of ['a', 'b', 'c']) await runner.postTask(work.note(log, line));
      await runner.postTask(work.note(log, 'urgent'), { priority: 'user-blocking' });
      queue.worker({ concurrency: 1, pool: testPool({ starvationMs: Infinity }) });
      await reaches('urgent', 'a', 'b', 'c', 'idle');
    });

    test('a crowd of posts that are not awaited, with ids and without, is stored in order before close resolves', async () => {
      const queue = testQueue(server);
      const { log, reaches } = journal();
      const runner = queue.runner();
      const lines = Array.from({ length: 300 }, (_, index) => `${index}`);
      let stored = 0;
      lines.forEach((line, index) => {
        void runner.postTask(work.note(log, line), index % 140 === 139 ? { id: line } : {}).then(() => stored++);
      });
      await runner.close();
      expect(stored).toBe(300);
      queue.worker({ concurrency: 1 });
      await (await queue.runner().postTask(work.echo(1))).result();
      await reaches(...lines);
    });

    test('a delayed task never starts early, and blocks nothing meanwhile', async () => {
      const queue = testQueue(server);
      queue.worker();
      const runner = queue.runner();
      const distant = await runner.postTask(work.now(), { key: 'k', delayMs: 30 * 24 * 3_600_000 });
      const postedAt = Date.now();
      const soon = await Promise.all(
        [undefined, 'k'].map((key) => runner.postTask(work.now(), { key, delayMs: 400.5 })),
      );
      for (const handle of soon) expect(await handle.result()).toBeGreaterThan(postedAt + 400);
      expect(await distant.status()).toBe('scheduled');
    });

    test.each([undefined, 'k'])('with key %s, attempts back off and the last error stands', async (key) => {
      const queue = testQueue(server);
      const { log, lines } = journal();
      queue.worker();
      const runner = queue.runner();
      const retry = { attempts: 3, backoffMs: 100 };
      const postedAt = Date.now();
      expect(await (await runner.postTask(work.flaky(log, 'a', 2), { key, retry })).result()).toBe(3);
      expect(Date.now()).toBeGreaterThanOrEqual(postedAt + 100 + 200 - 2);
      const doomed = await runner.postTask(work.flaky(log, 'b', 9), { key, retry: { attempts: 2, backoffMs: 0 } });
      await expect(doomed.result()).rejects.toThrow('b failed on run 2');
      expect(lines()).toEqual(['a', 'a', 'a', 'b', 'b']);
      expect(queue.errors).toHaveLength(1);
    });

    test('a timed-out task holds its key until its code has returned', async () => {
      const queue = testQueue(server);
      const { log, lines } = journal();
      queue.worker({ pool: testPool({ killAfterMs: Infinity }) });
      const runner = queue.runner();
      const late = await runner.postTask(work.slow(log, 'a', 600), { key: 'k', timeoutMs: 50 });
      await (await runner.postTask(work.note(log, 'b'), { key: 'k' })).result();
      expect(lines()).toEqual(['a start', 'a end', 'b']);
      await expect(late.result()).rejects.toMatchObject({ name: 'TimeoutError', code: 'ERR_TASK_TIMEOUT' });
      await expect(late.result()).rejects.toBeInstanceOf(TaskloomError);
      expect(await late.status()).toBe('timed-out');
    });
  });

  describe('cancel', () => {
    test('a waiting or delayed task ends at once, with no worker about, and never runs', async () => {
      const queue = testQueue(server);
      const { log, reaches } = journal();
      const [runner, other] = [queue.runner(), queue.runner()];
      for (const delayMs of [0, 1e9]) {
        const handle = await runner.postTask(work.note(log, 'cancelled'), { key: 'k', delayMs });
        const waiting = handle.result().catch((error) => error);
        const answers = await Promise.all([handle.cancel(), (await other.get(handle.id))!.cancel()]);
        expect(answers.sort()).toEqual([false, true]);
        expect(await handle.status()).toBe('cancelled');
        expect(await waiting).toMatchObject({ name: 'AbortError', code: 'ERR_TASK_CANCELLED' });
      }
      await runner.postTask(work.note(log, 'next'), { key: 'k' });
      queue.worker();
      await reaches('next');
    });

    test('a task running in another process sees its signal, and is not retried', async () => {
      const queue = testQueue(server);
      const { log, gate, reaches } = journal();
      await queue.workerElsewhere();
      const runner = queue.runner();
      const handle = await runner.postTask(work.gated(log, 'a', gate), {
        key: 'k',
        retry: { attempts: 5, backoffMs: 0 },
      });
      await runner.postTask(work.note(log, 'b'), { key: 'k' });
      await reaches('a start');
      expect(await handle.status()).toBe('running');
      expect(await handle.cancel()).toBe(true);
      await reaches('a start', 'a end', 'b');
      expect(await handle.status()).toBe('cancelled');
    });

    test("in a race with completion, cancel's answer and the status agree", async () => {
      const queue = testQueue(server);
      await queue.worker({ concurrency: 4 }).ready();
      const runner = queue.runner();
      const race = async (index: number) => {
        const handle = await runner.postTask(work.echo(index));
        await sleep(index * 3);
        return { handle, expected: (await handle.cancel()) ? 'cancelled' : 'completed' };
      };
      await (await runner.postTask(work.echo(0))).result();
      const races = await Promise.all(Array.from({ length: 60 }, (_, index) => race(index)));
      await (await runner.postTask(work.echo(0))).result();
      for (const { handle, expected } of races) expect(await handle.status()).toBe(expected);
    });
  });

  describe('keys', () => {
    test('A, B, C on one key, two workers, A fails once: A, A, B, C', async () => {
      const queue = testQueue(server);
      const { log, reaches } = journal();
      await Promise.all([queue.workerElsewhere(), queue.workerElsewhere()]);
      const runner = queue.runner();
      await runner.postTask(work.flaky(log, 'A', 1), { key: 'k', retry: { attempts: 2, backoffMs: 300 } });
      await runner.postTask(work.note(log, 'B'), { key: 'k', priority: 'best-effort' });
      await runner.postTask(work.note(log, 'C'), { key: 'k', priority: 'user-blocking' });
      await reaches('A', 'A', 'B', 'C');
    });

    test('posts that are not awaited keep their order, and never overlap, across workers', async () => {
      const queue = testQueue(server);
      const { log, lines } = journal();
      for (let count = 0; count < 3; count++) queue.worker();
      const runner = queue.runner();
      const keys = ['a', 'b', 'c', 'd', 'e'];
      const posts = [];
      for (let index = 0; index < 50; index++) {
        for (const key of keys) posts.push(runner.postTask(work.slow(log, `${key}${index}`, 0), { key }));
        if (index % 7 === 0) await sleep(1);
      }
      await Promise.all(posts.map(async (post) => (await post).result()));
      for (const key of keys) {
        const expected = Array.from({ length: 50 }, (_, index) => [
          `${key}${index} start`,
          `${key}${index} end`,
        ]).flat();
        expect(lines().filter((line) => line.startsWith(key))).toEqual(expected);
      }
      expect(queue.errors).toEqual([]);
    });

    test('a full worker leaves other keys to one that has room', async () => {
      const queue = testQueue(server);
      const { log, gate, lines, reaches } = journal();
      const runner = queue.runner();
      for (const key of ['a', 'b']) await runner.postTask(work.gated(log, 'task', gate), { key });
      queue.worker({ concurrency: 1 });
      await reaches('task start');
      await sleep(200);
      expect(lines()).toEqual(['task start']);
      queue.worker({ concurrency: 1 });
      await reaches('task start', 'task start');
    });

    test('a key that waits to retry leaves its slot to others, and can be cancelled', async () => {
      const queue = testQueue(server);
      const { log, reaches } = journal();
      queue.worker({ concurrency: 1 });
      const runner = queue.runner();
      const stuck = await runner.postTask(work.flaky(log, 'a', 1), {
        key: 'k',
        retry: { attempts: 2, backoffMs: 1e7 },
      });
      await runner.postTask(work.note(log, 'b'), { key: 'k' });
      await reaches('a');
      await runner.postTask(work.note(log, 'other'));
      await reaches('a', 'other');
      await stuck.cancel();
      await reaches('a', 'other', 'b');
    });

    test('a long backlog without keys does not starve a key', async () => {
      const queue = testQueue(server);
      const { log, lines } = journal();
      const runner = queue.runner();
      const backlog = await Promise.all(Array.from({ length: 30 }, () => runner.postTask(work.note(log, 'plain'))));
      await runner.postTask(work.note(log, 'keyed'), { key: 'k' });
      queue.worker({ concurrency: 1 });
      await backlog.at(-1)!.result();
      expect(lines().slice(0, 3)).toContain('keyed');
    });

    test('partitions is accepted, and processes need not agree on it', async () => {
      const queue = testQueue(server);
      await Promise.all([2, 3, 5].map((partitions) => queue.runner({ partitions }).get('x')));
      await queue.worker({ partitions: 7 }).ready();
      expect(await (await queue.runner().postTask(work.echo(1), { key: 'k' })).result()).toBe(1);
    });
  });

  describe('what a worker agrees to run', () => {
    test('only own exports of its modules; a stored name is never imported', async () => {
      const queue = testQueue(server);
      const { log, lines } = journal();
      queue.worker();
      const runner = queue.runner();
      const path = join(__dirname, '../work.cjs');
      const tasks = [
        threadModule(path, { name: path }).note(log, 'by path'),
        threadModule('node:fs', { name: 'node:fs' }).appendFileSync(log, 'built in\n'),
        work.missing(),
        work.valueOf(),
      ];
      for (const task of tasks) {
        await expect((await runner.postTask(task)).result()).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
      }
      expect(lines()).toEqual([]);
    });

    test('a task in an unknown format fails clearly, lets its key go on, and is never swept', async () => {
      const queue = testQueue(server);
      const connection = new QueueConnection(checkQueueOptions(queue.name, { url: server.url }));
      afterTest(() => connection.close());
      const data = { version: 99, body: 'from the future' };
      const store = await connection.request(async (store) => store);
      const job = { jobId: 'task-new', name: 'task', data: JSON.stringify(data), band: 4, line: lineOf('k') };
      await store.add([{ ...job, mayExist: false, dueAt: undefined, debounce: undefined }]);
      const runner = queue.runner();
      await runner.postTask(work.echo(1), { key: 'k', id: 'old' });

      queue.worker({ retainMs: 0 });
      await eventually(async () => expect(await runner.get('old')).toBeUndefined());
      await expect((await runner.get('new'))!.result()).rejects.toThrow(
        /"new" is stored in format version 99.*Upgrade/,
      );
      expect(JSON.parse((await store.read(['task-new'], false))[0].data)).toEqual(data);
    });
  });

  test("by default a worker holds as many tasks as its pool's threads can", async () => {
    const queue = testQueue(server);
    const { log, gate, lines } = journal();
    const runner = queue.runner();
    for (let count = 0; count < 8; count++) await runner.postTask(work.gated(log, 'a', gate));
    queue.worker({ pool: testPool({ workers: 2, tasksPerThread: 3 }) });
    await eventually(() => expect(lines()).toHaveLength(6));
    expect(await runner.counts()).toMatchObject({ running: 6, scheduled: 2 });
  });

  describe('closing a worker', () => {
    test('waits for the running task and takes no other', async () => {
      const queue = testQueue(server);
      const { log, gate, open, reaches } = journal();
      const worker = queue.worker({ concurrency: 1 });
      const runner = queue.runner();
      const first = await runner.postTask(work.gated(log, 'a', gate));
      const second = await runner.postTask(work.echo(2));
      await reaches('a start');
      const closed = worker.close();
      open();
      await closed;
      expect([await first.status(), await second.status()]).toEqual(['completed', 'scheduled']);
    });

    test.each(['its time limit', "its pool's shutdown"])('at %s, a running task is left to run again', async (how) => {
      const queue = testQueue(server);
      const { log, gate, open, reaches } = journal();
      const pool = testPool();
      const worker = queue.worker({ pool, lockMs: 2000 });
      const runner = queue.runner();
      await runner.postTask(work.gated(log, 'a', gate), { key: 'k' });
      await runner.postTask(work.note(log, 'b'), { key: 'k' });
      await reaches('a start');
      await (how === 'its time limit' ? worker.close({ timeoutMs: 50 }) : pool.shutdown());
      await reaches('a start', 'a end');
      open();
      queue.worker({ lockMs: 2000 });
      await reaches('a start', 'a end', 'a start', 'a end', 'b');
      await expect(worker.ready()).rejects.toMatchObject({ code: 'ERR_RUNNER_CLOSED' });
    });
  });
};
