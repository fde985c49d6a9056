import type { DurableTaskRunner } from 'taskloom/durable';
import { eventually, journal, only, range, testPool, testQueue, work, type Contract } from '../support.js';

const idsOf = async (runner: DurableTaskRunner, options = {}) => (await runner.list(options)).map(({ id }) => id);
const ended = (handle: { result(): Promise<unknown> }) => handle.result().catch(() => {});

export const operating: Contract = (server) => {
  /** One task of each kind, whose id says which. */
  async function oneOfEach(key: (id: string) => string | undefined) {
    const queue = testQueue(server);
    const { log, gate, reaches, open } = journal();
    const runner = queue.runner();
    const post = (id: string, task: any, options = {}) => runner.postTask(task, { id, key: key(id), ...options });
    queue.worker();
    await ended(await post('completed', work.echo(1)));
    await ended(await post('failed', work.fail({}), { retry: { attempts: 2, backoffMs: 0 } }));
    await ended(await post('timed-out', work.gated(`${log}2`, 'late', gate), { timeoutMs: 1 }));
    await (await post('cancelled', work.echo(1), { delayMs: 1e9 })).cancel();
    await post('delayed', work.echo(1), { delayMs: 1e9 });
    await post('backing-off', work.fail({}), { retry: { attempts: 2, backoffMs: 1e9 } });
    await eventually(async () => expect((await runner.list({ limit: 1 }))[0].dueAt).toBeDefined());
    await post('running', work.gated(log, 'a', gate));
    await reaches('a start');
    await runner.pause();
    await post('waiting', work.echo(1));
    return { runner: queue.runner(), open };
  }

  describe.each([
    ['without keys', () => undefined],
    ['with keys', (id: string) => `key ${id}`],
  ])('%s', (_, key) => {
    const byStatus = {
      scheduled: ['backing-off', 'delayed', 'waiting'],
      completed: ['completed'],
      failed: ['failed'],
      'timed-out': ['timed-out'],
      cancelled: ['cancelled'],
      running: ['running'],
    };

    test('counts, lists and handles agree, and a purge takes one status alone', async () => {
      const { runner } = await oneOfEach(key);
      const counts = Object.fromEntries(Object.entries(byStatus).map(([status, ids]) => [status, ids.length]));
      expect(await runner.counts()).toEqual(counts);
      const rows = Object.fromEntries((await runner.list()).map((row) => [row.id, row]));
      expect(Object.keys(rows)).toEqual(Object.values(byStatus).flat().sort());
      const [date, error] = [expect.any(Date), expect.objectContaining({ message: 'out of stock' })];
      const times = { postedAt: date, startedAt: date, endedAt: date };
      const failed = { id: 'failed', name: 'work.fail', status: 'failed', key: key('failed'), attempts: 2, error };
      expect(rows.failed).toEqual({ ...failed, ...times });
      expect(rows['backing-off']).toMatchObject({ attempts: 1, error, dueAt: date, endedAt: undefined });
      expect(rows.running).toMatchObject({ attempts: 1, startedAt: date, error: undefined });
      expect(rows.waiting).toMatchObject({ attempts: 0, startedAt: undefined, dueAt: undefined });

      for (const [status, ids] of Object.entries(byStatus) as [any, string[]][]) {
        expect(await idsOf(runner, { status })).toEqual(ids);
        for (const id of ids)
          expect([await (await runner.get(id))!.status(), rows[id].status]).toEqual([status, status]);
        if (status === 'running') continue;
        expect(await runner.purge({ status })).toBe(ids.length);
        expect(await runner.counts()).toEqual(Object.assign(counts, { [status]: 0 }));
      }
      expect(await idsOf(runner)).toEqual(['running']);
    });

    test('what did not complete can be retried, and what is not running removed', async () => {
      const { runner } = await oneOfEach(key);
      const handleOf = async (id: string) => (await runner.get(id))!;
      for (const id of ['completed', 'running', ...byStatus.scheduled]) {
        await expect((await handleOf(id)).retry()).rejects.toThrow(/cannot be retried: it is (compl|runn|sched)/);
      }
      await (await handleOf('cancelled')).retry();
      await (await handleOf('timed-out')).retry();
      expect(await runner.counts()).toEqual(only({ scheduled: 5, completed: 1, failed: 1, running: 1 }));

      await expect((await handleOf('running')).remove()).rejects.toMatchObject({ code: 'ERR_INVALID_STATE' });
      const removed = await handleOf('waiting');
      const waiting = removed.result().catch((error) => error);
      for (const id of await idsOf(runner)) if (id !== 'running') await (await handleOf(id)).remove();
      expect([await runner.counts(), await idsOf(runner)]).toEqual([only({ running: 1 }), ['running']]);
      expect(await waiting).toMatchObject({ code: 'ERR_NOT_FOUND' });
      await expect(removed.retry()).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
      await removed.remove();
    });
  });

  test('a retried task has its attempts afresh, at the back of its key', async () => {
    const queue = testQueue(server);
    const { log, reaches } = journal();
    const runner = queue.runner();
    queue.worker();
    const first = await runner.postTask(work.flaky(log, 'a', 3), { key: 'k', retry: { attempts: 2, backoffMs: 0 } });
    await ended(first);
    await runner.pause();
    await runner.postTask(work.note(log, 'b'), { key: 'k' });
    await first.retry();
    await runner.postTask(work.note(log, 'c'), { key: 'k' });
    await runner.resume();
    expect(await first.result()).toBe(4);
    await reaches('a', 'a', 'b', 'a', 'a', 'c');
  });

  test('a cancelled task cannot be retried or purged until its code has returned', async () => {
    const queue = testQueue(server);
    const { log, gate, open, reaches } = journal();
    const runner = queue.runner();
    queue.worker({ pool: testPool({ killAfterMs: Infinity }) });
    const handle = await runner.postTask(work.stubborn(log, 'a', gate));
    await reaches('a start');
    await handle.cancel();
    expect(await runner.counts()).toEqual(only({ cancelled: 1 }));
    expect(await idsOf(runner, { status: 'cancelled' })).toEqual([handle.id]);
    expect(await runner.purge({ status: 'cancelled' })).toBe(0);
    await expect(handle.retry()).rejects.toThrow('still running');
    open();
    await eventually(() => handle.retry());
    await handle.result();
    await reaches('a start', 'a end', 'a start', 'a end');
  });

  test('a pause holds every key, for workers that start later too', async () => {
    const queue = testQueue(server);
    const [runner, other] = [queue.runner(), queue.runner()];
    await runner.pause();
    await queue.worker().ready();
    const handles = await Promise.all([undefined, 'a', 'b', 'c'].map((key) => runner.postTask(work.now(), { key })));
    // The time that another queue takes to run a task is time in which this one could have.
    const control = testQueue(server);
    control.worker();
    await (await control.runner().postTask(work.echo(1), { delayMs: 200 })).result();
    expect([await other.isPaused(), await other.counts()]).toEqual([true, only({ scheduled: 4 })]);
    await other.resume();
    await Promise.all(handles.map((handle) => handle.result()));
    expect(await runner.isPaused()).toBe(false);
  });

  test('pages follow the order of posting, and survive the removal of their last row', async () => {
    const runner = testQueue(server).runner();
    const options = (index: number) => ({ key: index % 3 ? `${index}` : undefined, delayMs: index % 5 ? 0 : 1e9 });
    const handles = await Promise.all(range(1300).map((index) => runner.postTask(work.echo(index), options(index))));
    const seen: string[] = [];
    for (let page; (page = await idsOf(runner, { status: 'scheduled', after: seen.at(-1), limit: 130 })).length;) {
      seen.push(...page);
      await (await runner.get(page.at(-1)!))!.remove();
    }
    expect(seen).toEqual(handles.map(({ id }) => id));
    expect(await runner.purge({ status: 'scheduled' })).toBe(1290);
    expect(await runner.counts()).toEqual(only({}));
  });

  test("a key's tasks are listed alone, whatever their status, page by page", async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    const worker = queue.worker();
    const done = await runner.postTask(work.echo(1), { key: 'k' });
    await done.result();
    await worker.close();
    const post = (index: number) =>
      runner.postTask(work.echo(1), { key: ['k', 'K', undefined][index % 3], delayMs: index % 2 ? 1e9 : 0 });
    const mine = (await Promise.all(range(30).map(post))).filter((_, index) => index % 3 === 0).map(({ id }) => id);
    expect(await idsOf(runner, { key: 'k' })).toEqual([done.id, ...mine]);
    expect(await idsOf(runner, { key: 'k', status: 'completed' })).toEqual([done.id]);
    expect(await idsOf(runner, { key: 'k', status: 'scheduled', after: mine[2], limit: 4 })).toEqual(mine.slice(3, 7));
    expect(await idsOf(runner, { key: '' })).toEqual([]);
  });

  test('any ids are paged once each', async () => {
    const runner = testQueue(server).runner();
    const ids = ['a', 'a!', 'a b', 'a-', 'A', 'a%', 'ab', "'", '語', '-', '+', '(a'];
    for (const id of ids) await runner.postTask(work.echo(1), { id, key: id });
    const seen: string[] = [];
    for (let page; (page = await idsOf(runner, { after: seen.at(-1), limit: 1 })).length;) seen.push(...page);
    expect(seen.sort()).toEqual(ids.sort());
  });

  test.each([{ tasksPerThread: 4 }, { isolation: 'process' }])(
    'each task has its own progress with %j',
    async (options) => {
      const queue = testQueue(server);
      const { gate } = journal();
      const runner = queue.runner();
      for (const value of range(2)) await runner.postTask(work.report([-1, value], gate));
      queue.worker({ pool: testPool({ ...options, workers: options.isolation ? 2 : 1 }) });
      await eventually(async () => expect((await runner.list()).map(({ progress }) => progress)).toEqual([0, 1]));
    },
  );

  test('progress is seen while a task runs, and stays after its end or cancel', async () => {
    const queue = testQueue(server);
    const { gate } = journal();
    const runner = queue.runner();
    const latest = { done: 5n, at: new Date(1) };
    const slow = await runner.postTask(work.report([1, latest], gate));
    expect(await slow.progress()).toBeUndefined();
    queue.worker();
    await eventually(async () => expect(await slow.progress()).toEqual(latest));
    await slow.cancel();

    const quick = await runner.postTask(work.report([...range(2000), 'cancelled']));
    await quick.result();
    expect((await runner.list()).map(({ progress }) => progress)).toEqual([latest, 'cancelled']);
    expect(await quick.status()).toBe('completed');
    await expect(testPool().postTask(work.report([1]))).resolves.toBeUndefined();
  });
};
