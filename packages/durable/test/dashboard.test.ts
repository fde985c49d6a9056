import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createBullBoard } from '@bull-board/api';
import { ExpressAdapter } from '@bull-board/express';
import express from 'express';
import { DurableQueueAdapter } from 'taskloom/bull-board';
import { describeInChromium } from '../../../test/browser/support/chromium.js';
import { afterTest, app, describeOnEachStore, eventually, journal, only, range, testQueue, work } from './support.js';

const MARKUP = '<img src=x onerror="window.hacked=1"><b id="bold">';

async function serve(adapter: DurableQueueAdapter) {
  const serverAdapter = new ExpressAdapter();
  createBullBoard({ queues: [adapter], serverAdapter });
  const server = express().use(serverAdapter.getRouter()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test('the adapter takes only a runner', () => {
  expect(() => new DurableQueueAdapter({} as any)).toThrow('runner must be a DurableTaskRunner');
});

describeOnEachStore('bull-board', (server) => {
  async function board() {
    const queue = testQueue(server);
    const runner = queue.runner();
    const origin = await serve(new DurableQueueAdapter(runner));
    const send = async (path: string, body?: object, method = 'PUT') => {
      const init = { method, body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
      const response = await fetch(`${origin}/api/queues/${queue.name}/${path}`, init);
      return { status: response.status, ...JSON.parse((await response.text()) || '{}') };
    };
    const view = async (status: string) =>
      ((await (await fetch(`${origin}/api/queues?activeQueue=${queue.name}&status=${status}`)).json()) as any)
        .queues[0];
    return { queue, runner, origin, send, view };
  }

  test.each([
    [12, (index: number) => `step-${index + 1}`],
    [130, () => undefined],
  ])('"Retry all" runs %s tasks of a key in their order of posting', async (count, idOf) => {
    const { queue, runner, send } = await board();
    const ran: number[] = [];
    const step = (index: number) => ran.push(index) <= count && Promise.reject(new Error('down'));
    queue.worker({ services: { app: { step } } });
    await Promise.all(range(count).map((index) => runner.postTask(app.step(index), { key: 'k', id: idOf(index) })));
    await eventually(async () => expect(await runner.counts()).toEqual(only({ failed: count })));
    expect(await send('retry/failed')).toEqual({ status: 200, retried: count, skipped: 0 });
    await eventually(() => expect(ran).toEqual([...range(count), ...range(count)]));
  });

  test('"Empty" leaves what is delayed, which "Reschedule" and "Promote" then move, a keyed backoff too', async () => {
    const { queue, runner, send } = await board();
    const { log } = journal();
    queue.worker();
    const flaky = await runner.postTask(work.flaky(log, 'a', 1), {
      id: 'flaky',
      key: 'k',
      retry: { attempts: 2, backoffMs: 1e9 },
    });
    const later = await runner.postTask(work.echo(1), { id: 'later', delayMs: 1e9 });
    await eventually(async () => expect((await runner.inventory.counts()).delayed).toBe(2));
    await runner.pause();
    for (const key of [undefined, 'k']) await runner.postTask(work.echo(1), { key });
    expect((await send('empty')).status).toBe(200);
    expect((await runner.list()).map(({ id }) => id)).toEqual(['flaky', 'later']);

    const runAt = Date.now() + 5e9;
    for (const id of ['flaky', 'later']) expect((await send(`${id}/delay`, { runAt }, 'PATCH')).status).toBe(200);
    for (const { dueAt } of await runner.list()) expect(+dueAt!).toBeGreaterThanOrEqual(runAt);
    await runner.resume();
    for (const id of ['flaky', 'later']) expect((await send(`${id}/promote`)).status).toBe(204);
    expect([await flaky.result(), await later.result()]).toEqual([2, 1]);
    expect(await send('later/promote')).toMatchObject({ status: 409, message: 'Task "later" is no longer delayed' });
  });

  test('"Obliterate" stops at a running task, unless it is forced', async () => {
    const { queue, runner, send } = await board();
    const { log, gate, reaches } = journal();
    queue.worker();
    for (const line of ['a', 'b']) await runner.postTask(work.gated(log, line, gate), { key: 'k' });
    await reaches('a start');
    await runner.pause();
    expect(await send('obliterate', {})).toMatchObject({ status: 409, error: { key: 'ERRORS.QUEUE_HAS_ACTIVE_JOBS' } });
    await eventually(async () => expect((await send('obliterate', { force: true })).status).toBe(200));
    await reaches('a start', 'a end');
    expect(await runner.counts()).toEqual(only({}));
  });

  test('removing a task that has run since it was shown as waiting says so, and keeps its record', async () => {
    const { queue, runner, send, view } = await board();
    const handle = await runner.postTask(work.echo(1), { id: 'quick' });
    await view('waiting');
    queue.worker();
    await handle.result();
    expect(await send('quick/clean')).toMatchObject({
      status: 409,
      message: expect.stringMatching(/has run.*completed/),
    });
    expect(await handle.status()).toBe('completed');
    expect([(await send('quick/clean')).status, await runner.get('quick')]).toEqual([204, undefined]);
  });

  test("it shows the queue's limits, and sets each without the other", async () => {
    const { runner, send, view } = await board();
    await runner.setLimits({ maxConcurrency: 4, rateLimit: { count: 10, perMs: 500 } });
    expect((await view('waiting')).globalConcurrency).toBe(4);
    expect((await send('rate-limit', undefined, 'GET')).rateLimit).toEqual({ max: 10, duration: 500 });
    await send('rate-limit', { max: 2, duration: 9 });
    await send('concurrency', { concurrency: 0 });
    expect(await runner.limits()).toEqual({ rateLimit: { count: 2, perMs: 9 } });
  });

  test('each tab has its own tasks, page by page, and the bulk actions work', async () => {
    const queue = testQueue(server);
    const { log, lines } = journal();
    const runner = queue.runner();
    const origin = await serve(new DurableQueueAdapter(runner));
    const put = async (action: string) =>
      (await fetch(`${origin}/api/queues/${queue.name}/${action}`, { method: 'PUT' })).status;
    const view = async (query: string) =>
      ((await (await fetch(`${origin}/api/queues?activeQueue=${queue.name}&${query}`)).json()) as any).queues[0];
    const worker = queue.worker();
    const failing = await Promise.all(
      range(5).map((index) => runner.postTask(work.flaky(log, `${index}`, 1), { key: 'k' })),
    );
    await failing[4].result().catch(() => {});
    await worker.close();
    const loop: any = { amount: 5n, tags: new Set(['a']), at: new Date(0), none: undefined };
    loop.self = loop;
    await runner.postTask(work.echo(loop), { delayMs: 1e9 });
    const cancelled = await runner.postTask(work.echo(1));
    await cancelled.cancel();

    const delayed = await view('status=delayed');
    expect(delayed.counts).toEqual({ active: 0, waiting: 0, delayed: 1, completed: 0, failed: 6 });
    expect(delayed.jobs.map(({ data }: any) => data)).toEqual([
      [{ amount: '5n', tags: { Set: ['a'] }, at: '1970-01-01T00:00:00.000Z', none: 'undefined', self: '[Circular]' }],
    ]);
    const pages = await Promise.all([1, 2].map((page) => view(`status=failed&jobsPerPage=4&page=${page}`)));
    const jobs = pages.flatMap((page) => page.jobs);
    expect(jobs.map(({ id }) => id)).toEqual([...failing.reverse(), cancelled].map(({ id }) => id));
    expect(jobs[5].name).toBe('work.echo (cancelled)');

    await cancelled.remove();
    expect([await put('retry/failed'), await put('promote')]).toEqual([200, 200]);
    queue.worker();
    await eventually(async () => expect(await runner.counts()).toEqual(only({ completed: 6 })));
    expect(lines().join('')).toBe('0123401234');
    expect(await put('clean/completed')).toBe(200);
    expect(await runner.counts()).toEqual(only({}));

    const guarded = await serve(new DurableQueueAdapter(runner, { readOnlyMode: true }));
    expect((await fetch(`${guarded}/api/queues/${queue.name}/pause`, { method: 'PUT' })).status).toBe(405);
  });

  describeInChromium('in Chromium', (openTab) => {
    test('a task with any id has its own page, which counts its attempts', async () => {
      const { queue, runner, origin } = await board();
      queue.worker();
      const ids = ['50%', 'a long id, 100%25 \uff05', '..', 'metrics'];
      for (const id of ids) await runner.postTask(work.fail({}), { id, retry: { attempts: 2, backoffMs: 0 } });
      await eventually(async () => expect(await runner.counts()).toEqual(only({ failed: ids.length })));
      const { page, errors } = await openTab(`${origin}/api/queues`, { locale: 'en-US' });
      await page.route(
        (url) => url.origin !== origin,
        (route) => route.abort(),
      );
      await page.goto(`${origin}/queue/${queue.name}?status=failed`);
      const links = page.locator(`main a[href*="/queue/${queue.name}/"]`);
      for (const at of ids.keys()) {
        await eventually(async () => expect(await links.count()).toBe(ids.length));
        await links.nth(at).click();
        await eventually(async () =>
          expect((await page.locator('main').innerText()).match(/attempt #2/gi)).toHaveLength(1),
        );
        await page.goBack();
      }
      expect(errors).toEqual([]);
    }, 120_000);

    test('one queue, with true statuses and readable text, whose buttons pause, retry and remove', async () => {
      const queue = testQueue(server);
      const runner = queue.runner();
      const origin = await serve(new DurableQueueAdapter(runner));
      queue.worker();
      const id = `a/b?c#d %41 <i id="bold">`;
      await (await runner.postTask(work.report([MARKUP]), { key: 'other' })).result();
      const failed = await runner.postTask(work.fail({ message: MARKUP, stack: MARKUP }), { id, key: MARKUP });
      await failed.result().catch(() => {});

      const { page, errors } = await openTab(`${origin}/api/queues`, { locale: 'en-US' });
      // The page would ask for its fonts elsewhere.
      await page.route(
        (url) => url.origin !== origin,
        (route) => route.abort(),
      );
      // These buttons have icons and no names.
      const jobActions = page.locator('main').getByRole('listitem').getByRole('button', { name: /^$/ });
      const confirm = () => page.getByRole('button', { name: 'Confirm' }).click();
      const shows = (text: string) =>
        eventually(async () => expect(await page.locator('main').innerText()).toContain(text));
      const staysText = async () =>
        expect(await page.evaluate('[window.hacked, document.querySelector("#bold, img[src=x]")]')).toEqual([
          undefined,
          null,
        ]);

      await page.goto(`${origin}/queue/${queue.name}?status=completed`);
      await shows('work.report');
      await staysText();
      expect(await page.locator('aside a[href*="/queue/"]').count()).toBe(1);
      expect(await page.locator('main').innerText()).not.toContain('work.fail');

      await page.goto(`${origin}/queue/${queue.name}?status=failed`);
      await shows('work.fail');
      await page.getByRole('tab', { name: 'Error' }).click();
      await shows(MARKUP);
      await staysText();
      await page.getByRole('tab', { name: 'Data' }).click();
      await shows('message:"<img src=x onerror=');
      await staysText();

      await page.locator('main button').first().click();
      await page.getByRole('menuitem', { name: 'Pause' }).click();
      await confirm();
      await eventually(async () => expect(await runner.isPaused()).toBe(true));
      await jobActions.first().click();
      await confirm();
      await eventually(async () => expect(await failed.status()).toBe('scheduled'));

      await page.goto(`${origin}/queue/${queue.name}?status=waiting`);
      await jobActions.last().click();
      await confirm();
      await eventually(async () => expect(await runner.get(id)).toBeUndefined());
      expect(errors).toEqual([]);
    }, 120_000);
  });
});
