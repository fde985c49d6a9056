import { ParallelTaskRunner, SequencedTaskRunner } from 'taskloom';
import { createPool, createWords, fixture, Gate, range, rejectionOf, until } from '../../test/threads/rig.js';

const talk = fixture('talk');
const MADE = 0;
const CLEANED = 1;

function setUp(options?) {
  const { pool, reports } = createPool(options);
  return { pool, reports, runner: new SequencedTaskRunner({ pool }), progress: createWords(2) };
}

/** The items, and then the error if there is one. */
async function readAll(stream) {
  const items = [];
  try {
    for await (const item of stream) items.push(item);
  } catch (error) {
    items.push(error);
  }
  return items;
}

describe('postStream', () => {
  test('gives every item in order, also to readers that ask all at once', async () => {
    const { runner, progress } = setUp();
    expect(await readAll(runner.postStream(talk.numbers(1000, progress)))).toEqual(range(1000));
    const stream = runner.postStream(talk.numbers(50, progress));
    const results = await Promise.all(range(52).map(() => stream.next()));
    expect(results.map(({ value, done }) => (done ? 'end' : value))).toEqual([...range(50), 'end', 'end']);
  });

  test('runs few items ahead of a slow reader, and cleans up when it leaves', async () => {
    const { pool, reports, runner, progress } = setUp();
    const items = [];
    for await (const item of runner.postStream(talk.numbers(1000, progress))) {
      // This needs a thread, so it returns only once the only worker has run out of credit (G6).
      await pool.postTask(talk.echo());
      if (items.push(item) === 10) break;
    }
    expect(items).toEqual(range(10));
    expect(progress[MADE]).toBeLessThanOrEqual(10 + 8);
    expect(progress[CLEANED]).toBe(1);
    expect(reports).toEqual([]);
  });

  test('holds its turn until it has been read to the end', async () => {
    const { pool, runner, progress } = setUp();
    const stream = runner.postStream(talk.numbers(3, progress));
    const next = runner.postTask(() => 'next');
    await pool.postTask(talk.echo());
    expect([progress[CLEANED], next.status]).toEqual([1, 'scheduled']);
    expect(await readAll(stream)).toEqual([0, 1, 2]);
    expect(await next).toBe('next');
  });

  test('never starts if the reader leaves first', async () => {
    const { runner, progress } = setUp();
    await runner.postStream(talk.numbers(3, progress)).return();
    await runner.postTask(talk.echo());
    expect([...progress]).toEqual([0, 0]);
  });

  test('can be read side by side with more streams than there are threads', async () => {
    const { pool, progress } = setUp({ maxBlockingWorkers: 1 });
    const runner = new ParallelTaskRunner({ pool });
    const streams = range(4).map(() => runner.postStream(talk.numbers(20, progress)));
    for (const number of range(20)) for (const stream of streams) expect((await stream.next()).value).toBe(number);
  });

  test.each([
    ['a throw', talk.twoThen('fail', 'no'), [1, 2, { name: 'RangeError' }]],
    ['a crash', talk.twoThen('exit'), [1, 2, { code: 'ERR_THREAD_CRASHED' }]],
    ['an item that cannot cross', talk.yieldFunction(), [1, { code: 'ERR_NOT_CLONEABLE' }]],
    ['a result that is not iterable', talk.echo(5), [{ name: 'TypeError' }]],
  ])('gives the items before %s, and then the error', async (_, task, expected) => {
    const { runner, reports } = setUp();
    expect(await readAll(runner.postStream(task))).toMatchObject(expected);
    expect(await runner.postTask(talk.echo('next'))).toBe('next');
    expect(reports).toEqual([]);
  });

  test("rejects with its signal's reason, and cleans up", async () => {
    const { runner, progress } = setUp();
    const controller = new AbortController();
    const stream = runner.postStream(talk.numbers(1000, progress), { signal: controller.signal });
    await stream.next();
    controller.abort('enough');
    expect(await rejectionOf(stream.next())).toBe('enough');
    await runner.waitIdle();
    expect(progress[CLEANED]).toBe(1);
  });

  describe('that a shutdown has cut short does not look complete', () => {
    const closed = [{ code: 'ERR_RUNNER_CLOSED' }];

    test.each([1000, 3])('with %i items to give', async (count) => {
      const { pool, runner, progress } = setUp();
      const stream = runner.postStream(talk.numbers(count, progress));
      await until(() => progress[MADE] >= 3);
      await pool.postTask(talk.echo());
      await pool.shutdown();
      expect(await readAll(stream)).toMatchObject(closed);
      expect(progress[CLEANED]).toBe(1);
    });

    test('even if the generator then returns', async () => {
      const { pool, runner } = setUp();
      const gate = new Gate();
      const stream = runner.postStream(talk.twoThen('returnWhenAborted', gate.words));
      await gate.reached();
      await pool.shutdown();
      expect(await readAll(stream)).toMatchObject(closed);
    });
  });
});
