import { join } from 'node:path';
import { describeInChromium, PAGE_KINDS } from './support/chromium.js';
import { bundle, serve, type Site } from './support/site.js';

declare const taskloom: any, work: any, poolOf: any, failureOf: any;

describeInChromium('Web Workers as threads', (openTab) => {
  let site: Site;
  beforeAll(async () => {
    site = await serve({
      ...(await bundle(['globals.ts', 'worker.ts'].map((name) => join(__dirname, 'pages', name)))),
      'throws.js': `throw new Error('broken at the top');`,
      'throws-late.js': `await new Promise((resolve) => setTimeout(resolve)); throw new Error('broken at the top');`,
      'bad-syntax.js': `export const = 1;`,
      'bad-import.js': `import './missing.js';`,
      'silent.js': ``,
      'late.js': `await new Promise((resolve) => setTimeout(resolve, 50)); await import('./worker.js');`,
      'late-clock.js': `Object.defineProperty(performance, 'timeOrigin', { value: performance.timeOrigin + 3.6e6 });
        await import('./worker.js');`,
      'forgiving.js': `onerror = () => true; await import('./worker.js');`,
      'plain.js': `export const add = (a, b) => a + b;`,
      'lockless.js': `delete WorkerNavigator.prototype.locks; await import('./worker.js');`,
    });
  });
  afterAll(() => site.close());

  describe.each(PAGE_KINDS)('on an %s page', (kind) => {
    const open = (options?: Parameters<typeof openTab>[1]) => openTab(site.pageOf(kind, 'globals'), options);

    test('small tasks are sent with far fewer messages than one each', async () => {
      const { page } = await open();
      const { sum, messages } = await page.evaluate(async () => {
        const pool = poolOf('worker.js');
        await pool.postTask(work.echo(0));
        let messages = 0;
        const { postMessage } = MessagePort.prototype;
        MessagePort.prototype.postMessage = function (...args: [any]) {
          messages++;
          postMessage.apply(this, args);
        };
        const results = await Promise.all(Array.from({ length: 1000 }, (_, n) => pool.postTask(work.echo(n))));
        return { sum: results.reduce((a, b) => a + b), messages };
      });
      expect(sum).toBe(499_500);
      expect(messages).toBeLessThan(500);
    });

    test('buffers move both ways', async () => {
      const { page } = await open();
      const result = await page.evaluate(async () => {
        const bytes = Uint8Array.of(1, 2, 3);
        const doubled = await poolOf('worker.js').postTask(work.double(taskloom.transfer(bytes, [bytes.buffer])));
        return { left: bytes.length, doubled: [...doubled] };
      });
      expect(result).toEqual({ left: 0, doubled: [2, 4, 6] });
    });

    test('a stream can be left early, and an object lives on its worker', async () => {
      const { page } = await open();
      const result = await page.evaluate(async () => {
        const runner = new taskloom.SingleThreadTaskRunner({ pool: poolOf('worker.js') });
        const tally = runner.create(work.Tally, 100);
        let sum = 0;
        for await (const number of runner.postStream(work.count(Infinity))) if ((sum += number) > 1000) break;
        tally.add(sum);
        return tally.add(1);
      });
      expect(result).toBe(1136);
    });

    test.each([
      ['missing.js', /could not load its script/],
      ['bad-import.js', /could not load its script/],
      ['bad-syntax.js', /could not load its script|SyntaxError/],
      ['throws.js', /throws\.js:1.*broken at the top/],
      ['throws-late.js', /broken at the top/],
    ])('every task fails if the worker is %s', async (script, message) => {
      const { page, errors } = await open();
      const failures = await page.evaluate((script) => {
        const pool = poolOf(script);
        return Promise.all([1, 2, 3].map((n) => failureOf(pool.postTask(work.echo(n)))));
      }, script);
      const failure = { code: 'ERR_THREAD_CRASHED', message: expect.stringMatching(message) };
      expect(failures).toMatchObject([failure, failure, failure]);
      expect(errors.filter((error) => !message.test(error))).toEqual([]);
    });

    test('a worker that never calls serveModules() fails its task in the end', async () => {
      const { page } = await open({
        firstScript: () => {
          const real = setTimeout;
          Object.assign(globalThis, { setTimeout: (callback: () => void, ms: number) => real(callback, ms / 1000) });
        },
      });
      expect(await page.evaluate(() => failureOf(poolOf('silent.js').postTask(work.echo(1))))).toMatchObject({
        code: 'ERR_THREAD_CRASHED',
        message: expect.stringMatching(/did not answer.*must call serveModules/),
      });
    });

    test('a worker may call serveModules() after a top-level await', async () => {
      const { page } = await open();
      expect(await page.evaluate(() => poolOf('late.js').postTask(work.echo(7)))).toBe(7);
    });

    test('a spawn that gives no Worker fails the task', async () => {
      const { page } = await open();
      expect(
        await page.evaluate(() => failureOf(poolOf('', { spawn: () => ({}) }).postTask(work.echo(1)))),
      ).toMatchObject({ code: 'ERR_THREAD_CRASHED', cause: 'spawn must return a Worker' });
    });

    test('without spawn, under a bundler that emits no worker, the error gives the recipe', async () => {
      const { page } = await open();
      expect(await page.evaluate(() => failureOf(taskloom.postTask(work.echo(1))))).toMatchObject({
        code: 'ERR_THREAD_CRASHED',
        message: expect.stringMatching(/plugins: \[taskloom\(\)\]/),
      });
    });

    test('a module that is not served is loaded by its URL, and a bare name gives the recipe', async () => {
      const { page } = await open();
      const [byUrl, missing, byName] = await page.evaluate(() => {
        const pool = poolOf('worker.js');
        const sources = [new URL('plain.js', location.href), new URL('missing.js', location.href), 'plain'];
        return Promise.all(sources.map((source) => failureOf(pool.postTask(taskloom.threadModule(source).add(1, 2)))));
      });
      expect(byUrl).toEqual({ value: 3 });
      expect(missing).toMatchObject({ code: 'ERR_MODULE_LOAD', message: expect.stringMatching(/missing\.js$/) });
      expect(byName).toMatchObject({ code: 'ERR_MODULE_LOAD', message: expect.stringMatching(/"work".*serveModules/) });
    });

    test.each([
      ['throwFromTimer', /uncaught exception: stray/],
      ['leaveRejection', /uncaught exception: stray/],
      ['closeWorker', /closed itself/],
    ])('%s fails the running task alone, and the thread is replaced', async (crash, message) => {
      const { page } = await open();
      const [before, failure, after] = await page.evaluate((crash) => {
        const pool = poolOf('worker.js');
        const tasks = [work.whichThread(), work[crash](), work.whichThread()];
        return Promise.all(tasks.map((task) => failureOf(pool.postTask(task))));
      }, crash);
      expect(failure).toMatchObject({ code: 'ERR_THREAD_CRASHED', message: expect.stringMatching(message) });
      expect([before, after]).toEqual([{ value: expect.any(Number) }, { value: expect.any(Number) }]);
      expect(after.value).not.toBe(before.value);
    });

    test('a task sent to a thread that has just died runs on the next one', async () => {
      const { page } = await open();
      const result = await page.evaluate(async () => {
        const reported: string[] = [];
        const pool = poolOf('worker.js', { onError: (error: Error) => reported.push(error.message) });
        await pool.postTask(work.closeAndReturn());
        const next = await failureOf(pool.postTask(work.echo('ran')));
        await pool.shutdown();
        return { next, reported };
      });
      expect(result).toEqual({ next: { value: 'ran' }, reported: ['An idle thread closed itself'] });
    });

    test('a thread that has closed takes no more of its batch', async () => {
      const { page } = await open();
      const outcomes = await page.evaluate(async () => {
        const pool = poolOf('worker.js', { workers: 1, onError() {} });
        await Promise.all(Array.from({ length: 200 }, () => pool.postTask(work.closeOrWait(false, false))));
        const tasks = [work.closeOrWait(true, false), work.closeOrWait(false, true)];
        return Promise.all(tasks.map((task) => failureOf(pool.postTask(task))));
      });
      expect(outcomes[1]).toEqual({ value: undefined });
    });

    test('an error that the worker handles itself does not end it', async () => {
      const { page } = await open();
      const isSameThread = await page.evaluate(async () => {
        const pool = poolOf('forgiving.js');
        const before = await pool.postTask(work.whichThread());
        await pool.postTask(work.reportStrayError());
        return before === (await pool.postTask(work.whichThread()));
      });
      expect(isSameThread).toBe(true);
    });

    test("the worker's own port is left to its code", async () => {
      const { page, errors } = await open();
      expect(await page.evaluate(() => poolOf('worker.js').postTask(work.talkOnOwnPort()))).toBe('done');
      expect(errors).toEqual([]);
    });

    test("a timeout holds when the worker's clock is an hour out of step with the page's", async () => {
      const { page } = await open();
      const failure = await page.evaluate(() =>
        failureOf(poolOf('late-clock.js').postTask(work.never(), { timeoutMs: 20 })),
      );
      expect(failure).toMatchObject({ code: 'ERR_TASK_TIMEOUT' });
    });

    test.each(['yieldUntilAborted', 'spinUntilAborted'])('cancelling %s keeps the thread', async (loop) => {
      const { page } = await open();
      const result = await page.evaluate(async (loop) => {
        const pool = poolOf('worker.js', { killAfterMs: Infinity });
        const runner = new taskloom.SequencedTaskRunner({ pool });
        const before = await runner.postTask(work.whichThread());
        const handle = runner.postTask(work[loop](taskloom.bindPostTask(pool, () => handle.cancel())));
        return { isKept: before === (await runner.postTask(work.whichThread())), status: handle.status };
      }, loop);
      expect(result).toEqual({ isKept: true, status: 'cancelled' });
    });

    // A worker's stack is smaller than the page's, so there are depths that one can write and the other cannot read.
    const DEPTHS = [1, 1250, 1500, 1750, 2000, 3000, 1];

    test.each([
      ['the platform', DEPTHS],
      ['the codec', [1, 3000, 4000, 5000, 6000, 8000, 12_000, 50_000, 1]],
    ])('an argument too deep for the worker fails its own task alone, copied by %s', async (copier, depths) => {
      const { page } = await open();
      const outcomes = await page.evaluate(
        async ([copier, depths]) => {
          const pool = poolOf('worker.js');
          const outcomes = [];
          for (let depth of depths) {
            let value = {};
            while (depth-- > 0) value = { value };
            // What claims to be an ArrayBuffer is left to the platform, which finds only its fields.
            if (copier === 'the platform') value = Object.assign(Object.create(ArrayBuffer.prototype), { value });
            const tasks = [work.ignore(value), ...Array(50).fill(work.ignore(new Date()))];
            const [deep, ...others] = await Promise.all(tasks.map((task) => failureOf(pool.postTask(task))));
            outcomes.push(others.every(({ value }) => value === 'read') ? (deep.value ?? deep.code) : others);
          }
          return outcomes;
        },
        [copier, depths] as const,
      );
      expect([...new Set(outcomes)]).toEqual(['read', 'ERR_NOT_CLONEABLE']);
      expect(outcomes.at(-1)).toBe('read');
    });

    test('a result too deep for the worker that awaits it rejects there', async () => {
      const { page } = await open();
      const outcomes = await page.evaluate(async (depths) => {
        const pool = poolOf('worker.js');
        const outcomes = [];
        for (const depth of depths) outcomes.push(await pool.postTask(work.awaitNest(depth)));
        return outcomes;
      }, DEPTHS);
      expect([...new Set(outcomes)]).toEqual(['read', 'ERR_NOT_CLONEABLE']);
    });

    test('threads work on a page that has no Web Locks', async () => {
      const { page } = await open();
      const results = await page.evaluate(async () => {
        const pool = poolOf('lockless.js');
        const tasks = [work.echo(1), work.closeWorker(), work.echo(2)];
        const results = await Promise.all(tasks.map((task) => failureOf(pool.postTask(task))));
        await pool.shutdown();
        return results;
      });
      expect(results).toMatchObject([{ value: 1 }, { code: 'ERR_THREAD_CRASHED' }, { value: 2 }]);
    });

    test('a shutdown ends the workers', async () => {
      const { page } = await open();
      const pool = await page.evaluateHandle(() => poolOf('worker.js'));
      await pool.evaluate((pool) => pool.postTask(work.echo(1)));
      const closings = page.workers().map((worker) => new Promise((resolve) => worker.once('close', resolve)));
      expect(closings).toHaveLength(1);
      await pool.evaluate((pool) => pool.shutdown());
      await Promise.all(closings);
      expect(page.workers()).toEqual([]);
    });
  });

  test("a sequence goes on only when its killed task's code has really stopped", async () => {
    const { page } = await openTab(site.pageOf('isolated', 'globals'));
    const [atNextTask, later] = await page.evaluate(async () => {
      const pool = poolOf('worker.js', { killAfterMs: 0 });
      const runner = new taskloom.SequencedTaskRunner({ pool });
      const counter = new Int32Array(new SharedArrayBuffer(4));
      const handle = runner.postTask(
        work.countForEver(
          counter,
          taskloom.bindPostTask(pool, () => handle.cancel()),
        ),
      );
      return runner.postTask(async ({ sleep }: any) => {
        const first = Atomics.load(counter, 0);
        await sleep(200);
        return [first, Atomics.load(counter, 0)];
      });
    });
    expect(atNextTask).not.toBe(0);
    expect(later).toBe(atNextTask);
  });

  test('a cancelled task loses its thread even if its grace ends while earlier results are on their way', async () => {
    const { page } = await openTab(site.pageOf('isolated', 'globals'));
    const afterwards = await page.evaluate(async () => {
      // Each result takes a while to come in, as on a busy page.
      const { get } = Object.getOwnPropertyDescriptor(MessageEvent.prototype, 'data')!;
      Object.defineProperty(MessageEvent.prototype, 'data', {
        get() {
          for (const until = performance.now() + 5; performance.now() < until;);
          return get!.call(this);
        },
      });
      const pool = poolOf('worker.js', { killAfterMs: 0 });
      const runner = new taskloom.SequencedTaskRunner({ pool });
      const postQuickOnes = () => Array.from({ length: 100 }, () => runner.postTask(work.dateOrSpin()));
      for (let hasBegun = false; !hasBegun;) {
        await Promise.all(postQuickOnes());
        const cells = new Int32Array(new SharedArrayBuffer(4));
        postQuickOnes();
        const spinning = runner.postTask(work.dateOrSpin(cells));
        // The page reads no message meanwhile. If the task was not in the batch, it tries again.
        hasBegun = await pool.postTask(() => {
          for (const until = performance.now() + 200; !Atomics.load(cells, 0) && performance.now() < until;);
          spinning.cancel();
          return Atomics.load(cells, 0) === 1;
        });
      }
      return runner.postTask(work.echo('moved on'));
    });
    expect(afterwards).toBe('moved on');
  });

  test('serveModules() on a page says where it belongs', async () => {
    const { errors } = await openTab(site.pageOf('ordinary', 'worker'));
    expect(errors).toEqual([expect.stringMatching(/belongs in the worker/)]);
  });
});
