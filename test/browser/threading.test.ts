import { join } from 'node:path';
import { describeInChromium, PAGE_KINDS, type PageKind } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';

declare const taskloom: any, threading: any, threaded: any, failureOf: any;

describeInChromium('taskloom/threading', (openTab) => {
  let site: Site;
  beforeAll(async () => {
    site = await serve(await bundle(['globals.ts', 'worker.ts'].map((name) => join(__dirname, 'pages', name))));
  });
  afterAll(() => site.close());

  async function open(kind: PageKind) {
    const { page } = await openTab(site.pageOf(kind, 'globals'));
    await page.evaluate(() => {
      taskloom.initGlobalThreadPool({ workers: 2, spawn: () => new Worker('worker.js', { type: 'module' }) });
    });
    return page;
  }

  describe.each(PAGE_KINDS)('on an %s page:', (kind) => {
    test('a loop runs its tasks when its owner says', async () => {
      const page = await open(kind);
      const log = await page.evaluate(async () => {
        const log: string[] = [];
        const loop = threading.TaskLoop.create('ui');
        loop.taskRunner.postTask(() => log.push('task'));
        await new Promise(requestAnimationFrame);
        log.push('run');
        await loop.runUntilIdle();
        return log;
      });
      expect(log).toEqual(['run', 'task']);
    });

    test('a Thread keeps to one worker, quits from inside, and starts afresh', async () => {
      const page = await open(kind);
      const answers = await page.evaluate(async () => {
        const thread = new threading.Thread();
        thread.start();
        const id = await thread.taskRunner.postTask(threaded.threadId());
        const isSame = await thread.taskRunner.postTask(threaded.isOn(id));
        thread.taskRunner.postTask(threaded.quit());
        await thread.join();
        thread.start();
        const afterRestart = thread.taskRunner.postTask(threaded.isOn(id));
        await thread.stopWhenIdle();
        return [isSame, await afterRestart, await threading.Thread.run(threaded.isOn(0))];
      });
      expect(answers).toEqual([true, false, false]);
    });

    test('a worker reaches the UI and IO threads', async () => {
      const page = await open(kind);
      const isOnIoThread = await page.evaluate(async () => {
        threading.serveUiModules({ view: { show: (text: string) => (document.title = text) } });
        await taskloom.postTask(threaded.show('from a worker'));
        const io = new threading.Thread({ type: 'io' });
        io.start();
        return io.taskRunner.postTask(threaded.isOn(await taskloom.postTask(threaded.ioThreadId())));
      });
      expect([await page.title(), isOnIoThread]).toEqual(['from a worker', true]);
    });

    test('with no IO thread, a worker that asks for it fails', async () => {
      const page = await open(kind);
      const failure = await page.evaluate(() => failureOf(taskloom.postTask(threaded.ioThreadId())));
      expect(failure).toMatchObject({ code: 'ERR_INVALID_STATE' });
    });
  });

  test('workers block on a mutex and an event that the page uses without blocking', async () => {
    const page = await open('isolated');
    const result = await page.evaluate(async () => {
      const [mutex, event] = [new threading.Mutex(), new threading.WaitableEvent()];
      const total = new Float64Array(new SharedArrayBuffer(8));
      const waiting = taskloom.postTask(threaded.waitFor(event.buffer), { mayBlock: true });
      const adding = [1, 2].map(() => taskloom.postTask(threaded.addUnderLock(mutex.buffer, total, 20_000)));
      for (let times = 0; times < 1000; times++) await mutex.withLock(() => total[0]++);
      await Promise.all(adding);
      event.signal();
      return [total[0], await waiting];
    });
    expect(result).toEqual([41_000, true]);
  });

  test("blocking the page's own thread is an error that names the async method", async () => {
    const page = await open('isolated');
    const failures = await page.evaluate(() => {
      const { ConditionVariable, Mutex, WaitableEvent } = threading;
      const held = new Mutex();
      held.tryLock();
      const calls = [
        async () => new Mutex().lock(),
        async () => new WaitableEvent().wait(1),
        async () => new ConditionVariable().wait(held, () => false, 1),
      ];
      return Promise.all(calls.map((call) => failureOf(call())));
    });
    const advising = (method: string) => ({ code: 'ERR_INVALID_STATE', message: expect.stringContaining(method) });
    expect(failures).toMatchObject([advising('lockAsync()'), advising('waitAsync()'), advising('waitAsync()')]);
  });

  test.each(['Mutex', 'ConditionVariable', 'WaitableEvent'])(
    'without shared memory, %s names the headers',
    async (type) => {
      const page = await open('ordinary');
      const failure = await page.evaluate((type) => failureOf((async () => new threading[type]())()), type);
      expect(failure).toMatchObject({
        code: 'ERR_INVALID_STATE',
        message: expect.stringContaining('Cross-Origin-Opener'),
      });
    },
  );
});
