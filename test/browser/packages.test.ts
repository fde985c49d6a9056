import { join } from 'node:path';
import { describeInChromium, PAGE_KINDS } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';

declare const taskloom: any, jobs: any, tracing: any, work: any, poolOf: any;

describeInChromium('The other entry points', (openTab) => {
  let site: Site;
  beforeAll(async () => {
    site = await serve(await bundle(['globals.ts', 'worker.ts'].map((name) => join(__dirname, 'pages', name))));
  });
  afterAll(() => site.close());

  describe.each(PAGE_KINDS)('on an %s page:', (kind) => {
    const open = async () => (await openTab(site.pageOf(kind, 'globals'))).page;

    test('jobs run on an interval, on a cron expression and on DOM events', async () => {
      const page = await open();
      const heard = await page.evaluate(async () => {
        const scheduler = new jobs.JobScheduler({ pool: poolOf('worker.js') });
        const triggers = [
          jobs.every(5),
          jobs.cron('* * * * * *', { timeZone: 'Asia/Tokyo' }),
          jobs.onEvent(document.body, 'click'),
        ];
        const events = triggers.map(
          (trigger, index) => new Promise<object>((run) => scheduler.schedule({ name: `job ${index}`, run }, trigger)),
        );
        scheduler.start();
        document.body.click();
        const heard = await Promise.all(events);
        await scheduler.stop();
        return heard.map((event) => event.constructor.name);
      });
      expect(heard).toEqual(['Date', 'Date', 'PointerEvent']);
    });

    test('a tracker reports a thread task by its id', async () => {
      const page = await open();
      const report = await page.evaluate(async () => {
        const runner = new taskloom.SequencedTaskRunner({ pool: poolOf('worker.js') });
        const tracker = new jobs.TaskTracker({ runner });
        const id = tracker.submit(work.echo({ answer: 42 }));
        await runner.waitIdle();
        const { status, output } = tracker.status(id);
        return { status, output };
      });
      expect(report).toEqual({ status: 'completed', output: { answer: 42 } });
    });

    test("a trace has a thread's run on a track of its own, timed there, between the closures around it", async () => {
      const page = await open();
      const events: any[] = await page.evaluate(async () => {
        const pool = poolOf('worker.js');
        const runner = new taskloom.SequencedTaskRunner({ pool });
        const recording = tracing.startTracing(pool);
        runner.postTask(() => {}, { name: 'before' });
        runner.postTask(work.spinFor(20), { name: 'spin' });
        await runner.postTask(() => {}, { name: 'after' });
        return recording.stop().traceEvents;
      });
      const [before, spin, after] = ['before', 'spin', 'after'].map((name) =>
        events.find((event) => event.ph === 'X' && event.name === name),
      );
      // In microseconds. A page's clock and a worker's are each coarsened by up to 100.
      const slack = 300;
      expect(spin.tid).not.toBe(before.tid);
      expect(spin.dur).toBeGreaterThan(20_000 - slack);
      expect(spin.ts).toBeGreaterThan(before.ts - slack);
      expect(after.ts).toBeGreaterThan(spin.ts + spin.dur - slack);
    });
  });
});
