import { createTaskRunner, type Task } from 'taskloom';
import { keyContract } from './keys.js';
import type { Rig } from './rig.js';
import type { Kind } from './stage.js';
import type { Subject } from './subjects.js';
import { codeOf, range, rejection, turn, until } from './waiting.js';

const inTurn = (...labels: string[]) => labels.flatMap((label) => [`${label} start`, `${label} end`]);

/** G1 to G4, G6 and G15: when tasks start. */
export function orderContract(rig: Rig, subject: Subject, kind: Kind): void {
  const { fixture, asyncContext } = rig.platform;
  const isClosure = kind === 'closure';
  const task = (label: string) => rig.stage.task(kind, label);
  const held = (label: string) => rig.stage.held(kind, label);

  if (subject.name === 'KeyedTaskRunner') keyContract(rig, kind);

  /** Lets `post` queue its tasks before any can start, and gives the order in which they then do. */
  async function startOrder(post: () => PromiseLike<unknown>[]): Promise<string[]> {
    const freeOneThread = isClosure ? undefined : await rig.occupyThreads();
    const handles = post();
    freeOneThread?.();
    await Promise.all(handles);
    return rig.stage.started.filter((label) => !label.startsWith('plug'));
  }

  test('G1 a post returns before its task starts, from inside a task too', async () => {
    const runner = await subject.create(rig);
    const outer = runner.postTask(task('outer'));
    expect([outer.status, rig.stage.log]).toEqual(['scheduled', []]);
    expect(await outer).toBe('outer');

    const [inner, status] = await runner.postTask(() => {
      const handle = runner.postTask(task('inner'));
      return [handle, handle.status] as const;
    });
    expect([status, await inner]).toEqual(['scheduled', 'inner']);
  });

  if (isClosure) {
    test('G3 no lesser closure runs between the async closures that a caller awaits one by one', async () => {
      const runner = await subject.create(rig);
      let ran = 0;
      const backlog = range(300).map(() => rig.pool.postTask(() => ran++, { priority: 'best-effort' }));
      const breathe = async (context: { yield(): Promise<void> }) => void (await context.yield());
      for (const count of range(20))
        await runner.postTask(async (context) => void (await (count % 2 && breathe(context))), {
          priority: 'user-blocking',
        });
      expect(ran).toBe(0);
      await Promise.all(backlog);
    });
  }

  if (subject.isConstructed) {
    test('a weight uses up a rate, until that is lifted', async () => {
      const runner = await subject.create(rig, { rateLimit: { count: 4, perMs: 1e9 } });
      const [first, second] = ['a', 'b'].map((label) => runner.postTask(task(label), { weight: 3 }));
      await first;
      await rig.settle();
      expect(rig.stage.started).toEqual(['a']);
      runner.rateLimit = undefined;
      expect(await second).toBe('b');
    });
  }

  test('G1 a wrong argument throws, naming the option, what is allowed and what was given', async () => {
    const runner = await subject.create(rig);
    const posting = (options: any) => () => runner.postTask(task('a'), options);
    expect(posting({ priority: 'urgent' })).toThrow(RangeError);
    expect(posting({ priority: 'urgent' })).toThrow(/^priority must be one of .*"user-blocking".* got "urgent"$/);
    expect(posting({ delayMs: '5' })).toThrow(TypeError);
    expect(posting({ timeoutMs: -1 })).toThrow(/^timeoutMs must be .* from 0 .* got -1$/);
    expect(() => runner.postTask(42 as any)).toThrow(/^task must be a function.* got 42$/);
    expect(runner.stats()).toEqual({ queued: 0, active: 0, delayed: 0 });
  });

  if (subject.isConstructed) {
    test('G1 a closed runner returns a handle that is already stopped', async () => {
      const runner = await subject.create(rig);
      runner.shutdown();
      const refused = runner.postTask(task('a'));
      expect([runner.isClosed, refused.status]).toEqual([true, 'stopped']);
      expect(await codeOf(refused)).toBe('ERR_RUNNER_CLOSED');
    });

    test('G1 a full runner returns a handle that is already stopped', async () => {
      const runner = await subject.create(rig, { maxQueued: 1 });
      const [taken, refused] = [runner.postTask(task('taken')), runner.postTask(task('refused'))];
      expect(refused.status).toBe('stopped');
      expect(await codeOf(refused)).toBe('ERR_QUEUE_FULL');
      await taken;
      expect(rig.stage.started).toEqual(['taken']);
    });
  }

  if (subject.isSequence) {
    test('G2 tasks run one at a time in posting order, whatever their mix', async () => {
      const runner = await subject.create(rig);
      const kinds: Kind[] = [kind, kind, 'closure', 'thread task', kind, kind];
      const labels = kinds.map((_, index) => `task ${index}`);
      const handles = kinds.map((each, index) => runner.postTask(rig.stage.task(each, labels[index])));
      expect(await Promise.all(handles)).toEqual(labels);
      expect(rig.stage.log).toEqual(inTurn(...labels));
    });

    test('G2 a closure that returns a task of this kind keeps the turn for it', async () => {
      const runner = await subject.create(rig);
      const first = runner.postTask(async (context) => {
        await turn();
        const inner = task('inner');
        return typeof inner === 'function' ? inner(context) : inner;
      });
      await runner.postTask(task('next'));
      expect([await first, rig.stage.log]).toEqual(['inner', inTurn('inner', 'next')]);
    });

    for (const cause of ['cancel', 'timeout']) {
      test(`G2 a task keeps its turn after a ${cause} has settled its handle`, async () => {
        const { stage } = rig;
        const runner = await subject.create(rig);
        const first = runner.postTask(held('a'), cause === 'timeout' ? { timeoutMs: 1 } : {});
        const ended = rejection(first);
        const second = runner.postTask(task('b'));
        await stage.reached('a start');
        if (cause === 'cancel') first.cancel();
        await Promise.all([ended, stage.reached('a signal')]);
        await rig.settle();
        expect(second.status).toBe('scheduled');
        stage.open('a');
        await second;
        expect(stage.log).toEqual(['a start', 'a signal', 'a end', ...inTurn('b')]);
      });
    }

    test('G3 priority never reorders a sequence', async () => {
      const runner = await subject.create(rig);
      const priorities = ['best-effort', 'user-blocking', 'user-visible', 'user-blocking'] as const;
      await Promise.all(priorities.map((priority, index) => runner.postTask(task(`${index}`), { priority })));
      expect(rig.stage.log).toEqual(inTurn('0', '1', '2', '3'));
    });
  } else {
    test('G2 tasks in no sequence run side by side', async () => {
      const runner = await subject.create(rig);
      runner.postTask(held('a'));
      runner.postTask(held('b'));
      await rig.stage.reached('a start', 'b start');
      // Without shared memory, the pool may hear of a start after the stage has.
      await until(() => runner.stats().queued === 0);
      expect(runner.stats()).toEqual({ queued: 0, active: 2, delayed: 0 });
    });

    test('G3 the most urgent task goes first, and the oldest among equals', async () => {
      const runner = await subject.create(rig);
      const order = await startOrder(() => [
        runner.postTask(task('low'), { priority: 'best-effort' }),
        runner.postTask(task('middle 1')),
        runner.postTask(task('high'), { priority: 'user-blocking' }),
        runner.postTask(task('middle 2')),
      ]);
      expect(order).toEqual(['high', 'middle 1', 'middle 2', 'low']);
    });
  }

  // A runner's own thread has no rival.
  if (isClosure || !subject.hasOwnThread) {
    test('G3 priority chooses between runners', async () => {
      const runner = await subject.create(rig);
      const order = await startOrder(() => [
        createTaskRunner({ priority: 'best-effort' }).postTask(task('low')),
        createTaskRunner().postTask(task('middle')),
        runner.postTask(task('high'), { priority: 'user-blocking' }),
      ]);
      expect(order).toEqual(['high', 'middle', 'low']);
    });

    if (subject.isSequence) {
      test('G3 a sequence is as urgent as its most urgent task, while that is queued', async () => {
        const runner = await subject.create(rig);
        const post = (cancelsUrgent: boolean) => {
          const rival = createTaskRunner().postTask(task('rival'));
          const first = runner.postTask(task('first'), { priority: 'best-effort' });
          const urgent = runner.postTask(isClosure ? () => {} : fixture.echo(), { priority: 'user-blocking' });
          if (cancelsUrgent) urgent.cancel();
          return cancelsUrgent ? [rival, first] : [rival, first, urgent];
        };
        expect(await startOrder(() => post(false))).toEqual(['first', 'rival']);
        rig.stage.openAll();
        await rig.pool.postTask((context) => context.runner).then((unordered) => unordered.waitIdle());
        rig.stage.log.length = 0;
        expect(await startOrder(() => post(true))).toEqual(['rival', 'first']);
      });

      test('G3 equal sequences take turns', async () => {
        const runners = { a: await subject.create(rig), b: createTaskRunner() };
        // More than one batch can hold, so that on threads too neither can finish in its first turn.
        const count = isClosure ? 3 : 1100;
        const ended: string[] = [];
        await startOrder(() =>
          Object.entries(runners).flatMap(([name, runner]) =>
            range(count).map(() =>
              isClosure
                ? runner.postTask(() => ended.push(name))
                : runner.postTask(fixture.quick()).then(() => ended.push(name)),
            ),
          ),
        );
        if (isClosure) expect(ended.join('')).toBe('ababab');
        else expect(ended.indexOf('b')).toBeLessThan(ended.lastIndexOf('a'));
      });
    }
  }

  test('G4 a delayed task does not start early', async () => {
    const runner = await subject.create(rig);
    const postedAt = performance.now();
    const handle = runner.postDelayedTask(task('a'), 25);
    await rig.stage.reached('a start');
    expect(performance.now()).toBeGreaterThanOrEqual(postedAt + 25);
    await handle;
  });

  test('G4 a delay beyond 2^31 ms holds nothing up, and a negative one is none', async () => {
    const runner = await subject.create(rig);
    const distant = runner.postTask(task('distant'), { delayMs: 2 ** 31 + 1 });
    const negative = runner.postDelayedTask(task('negative'), -5);
    expect(runner.stats()).toEqual({ queued: 1, active: 0, delayed: 1 });
    await negative;
    await runner.postDelayedTask(task('soon'), 2);
    expect([distant.status, rig.stage.started]).toEqual(['scheduled', ['negative', 'soon']]);
    distant.cancel();
  });

  if (subject.isSequence) {
    test('G4 delayed tasks join the tail when due, equal delays in posting order', async () => {
      const runner = await subject.create(rig);
      runner.postTask(held('first'));
      for (const label of ['x', 'y', 'z']) runner.postDelayedTask(task(label), 2);
      runner.postTask(task('before'));
      await createTaskRunner().postDelayedTask(() => {}, 3);
      const last = runner.postTask(task('after'));
      rig.stage.open('first');
      await last;
      expect(rig.stage.started).toEqual(['first', 'before', 'x', 'y', 'z', 'after']);
    });
  }

  test('G6 closures that await hold no capacity, however deeply they nest', async () => {
    const runner = await subject.create(rig);
    const nested =
      (depth: number): Task<string> =>
      async () =>
        await (depth === 0 ? runner.postTask(task('innermost')) : createTaskRunner().postTask(nested(depth - 1)));
    expect(await rig.pool.postTask(nested(4 * rig.pool.workers))).toBe('innermost');
  });

  if (isClosure) {
    test('G6 timers get their turn in an endless run of closures', async () => {
      const runner = await subject.create(rig);
      let runs = 0;
      let runsAtTimer = 0;
      await new Promise<void>((resolve) => {
        const again = (): void => {
          if (++runs === 1) setTimeout(() => (runsAtTimer = runs));
          if (runsAtTimer > 0 || runs === 5_000_000) resolve();
          else runner.postTask(again);
        };
        runner.postTask(again);
      });
      expect(runs).toBe(runsAtTimer + 1);
    });

    test('G6 a closure that yields lets more urgent work run first', async () => {
      const runner = await subject.create(rig);
      await runner.postTask(async (context) => {
        createTaskRunner().postTask(() => rig.stage.note('urgent'), { priority: 'user-blocking' });
        await context.yield();
        rig.stage.note('resumed');
      });
      expect(rig.stage.log).toEqual(['urgent', 'resumed']);
    });
  } else {
    test('G6 threads that wait for the readers of their streams leave room for other tasks', async () => {
      const runner = await subject.create(rig);
      const streams = range(rig.pool.workers).map(() => createTaskRunner().postStream(fixture.count(Infinity)));
      for (const stream of streams) await stream.next();
      expect(await runner.postTask(task('a'))).toBe('a');
      for (const stream of streams) await stream.return!();
    });
  }

  if (asyncContext === undefined) return;

  if (isClosure) {
    test("G15 closures and repeats see their poster's async context, across awaits too", async () => {
      const runner = await subject.create(rig);
      const storage = asyncContext();
      const read = async () => [storage.getStore(), await turn().then(() => storage.getStore())];
      const posts = [
        storage.run('a', () => runner.postTask(read)),
        runner.postTask(read),
        storage.run('b', () => runner.postDelayedTask(read, 1)),
        runner.postDelayedTask(read, 1),
        storage.run('c', () => runner.postTask(read)),
      ];
      const expected = ['a', undefined, 'b', undefined, 'c'];
      expect(await Promise.all(posts)).toEqual(expected.map((store) => [store, store]));

      const repeat = storage.run('d', () =>
        runner.postRepeatingTask(() => {
          rig.stage.note(`${storage.getStore()}`);
          if (rig.stage.log.length < 3) return;
          repeat.stop();
          rig.stage.note('stopped');
        }, 1),
      );
      await rig.stage.reached('stopped');
      expect(rig.stage.log).toEqual(['d', 'd', 'd', 'stopped']);
    });
  }

  test("G15 a reply sees its poster's async context", async () => {
    const runner = await subject.create(rig);
    const storage = asyncContext();
    const seen: Record<string, string | undefined> = {};
    const post = (label: string) =>
      runner.postTaskAndReply(task(label), () => (seen[label] = storage.getStore()), runner).done;
    await Promise.all([storage.run('A', () => post('a')), post('none'), storage.run('B', () => post('b'))]);
    expect([seen.a, seen.none, seen.b]).toEqual(['A', undefined, 'B']);
  });
}
