import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createBullBoard } from '@bull-board/api';
import { ExpressAdapter } from '@bull-board/express';
import express from 'express';
import { DurableQueueAdapter } from 'taskloom/bull-board';
import { describeInChromium } from '../../../test/browser/support/chromium.js';
import { afterTest, describeOnEachStore, eventually, journal, only, range, testQueue, work } from './support.js';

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
  test('each tab has its own tasks, page by page, and the bulk actions work', async () => {
    const queue = testQueue(server, { partitions: 2 });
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
