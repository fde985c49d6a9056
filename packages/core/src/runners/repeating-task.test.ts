import { createTaskRunner, ParallelTaskRunner } from 'taskloom';
import { failing, KINDS, taking, Timeline } from '../../test/timeline.js';

const at = (...times: number[]) => times.map((time) => `tick@${time}`);

describe.each(KINDS)('a repeating %s', (kind) => {
  test.each([
    ['counts from the end of a run by default', 3, {}, [0, 13, 26, 39]],
    ['starts after its initial delay', 0, { initialDelayMs: 25 }, [25, 35]],
    ['keeps to its grid at a fixed rate', 3, { mode: 'fixed-rate', initialDelayMs: 5 }, [5, 15, 25, 35]],
    ['skips the slots that it has missed', 14, { mode: 'fixed-rate' }, [0, 20, 40]],
    ['misses no slot if a run ends just on it', 10, { mode: 'fixed-rate' }, [0, 10, 20, 30, 40]],
  ] as const)('%s', async (_, runMs, options, expected) => {
    await using time = new Timeline();
    new ParallelTaskRunner().postRepeatingTask(taking(kind, runMs), 10, { name: 'tick', ...options });
    await time.pass(40);
    expect(time.starts).toEqual(at(...expected));
  });

  test('does not pile up behind a pause', async () => {
    await using time = new Timeline();
    const runner = createTaskRunner();
    runner.pause();
    runner.postRepeatingTask(taking(kind, 0), 10, { name: 'tick', mode: 'fixed-rate' });
    await time.pass(95);
    runner.resume();
    await time.pass(15);
    expect(time.starts).toEqual(at(95, 100, 110));
  });

  test('G9 goes on after a failure, a timeout and a full queue', async () => {
    await using time = new Timeline();
    createTaskRunner().postRepeatingTask(failing(kind, 'oops'), 10, { name: 'fails' });
    createTaskRunner().postRepeatingTask(taking(kind, 100), 10, { name: 'slow', timeoutMs: 2 });
    const full = createTaskRunner({ maxQueued: 1 });
    full.pause();
    full.postTask(() => {});
    full.postRepeatingTask(taking(kind, 0), 10, { name: 'refused' });
    await time.pass(15);
    const each = ['fails: oops', 'refused: ERR_QUEUE_FULL', 'slow: ERR_TASK_TIMEOUT'];
    expect(time.takeReports().sort()).toEqual([...each, ...each].sort());
  });

  test.each([
    ['queued', undefined, [], 0],
    ['running', 2, [0], 1],
    ['waiting for its time', 7, [0], 1],
  ])('stopped while %s, starts no more runs and cuts none short', async (_, stopAt, starts, completed) => {
    await using time = new Timeline();
    const repeat = createTaskRunner().postRepeatingTask(taking(kind, 5), 10, { name: 'tick' });
    if (stopAt !== undefined) await time.pass(stopAt);
    expect(repeat.isStopped).toBe(false);
    repeat.stop();
    repeat[Symbol.dispose]();
    expect(repeat.isStopped).toBe(true);
    await time.finish();
    expect([time.starts, time.pool.stats().ended.completed]).toEqual([at(...starts), completed]);
  });

  test.each(['signal', 'runner', 'disposal', 'pool'] as const)('is stopped by its %s', async (cause) => {
    await using time = new Timeline();
    const [runner, controller] = [createTaskRunner(), new AbortController()];
    const options = { name: 'tick', signal: controller.signal };
    const post = () => runner.postRepeatingTask(taking(kind, 5), 10, options);
    const repeat = post();
    await time.pass(17);
    void {
      signal: () => controller.abort(),
      runner: () => runner.shutdown(),
      disposal: () => runner[Symbol.asyncDispose](),
      pool: () => time.pool.shutdown({ drain: true }),
    }[cause]();
    expect(repeat.isStopped).toBe(true);
    await time.finish();
    expect(post().isStopped).toBe(true);
    await time.finish();
    expect(time.starts).toEqual(at(0, 15));
    expect(time.takeReports()).toEqual(cause === 'signal' ? [] : ['tick: ERR_RUNNER_CLOSED']);
  });
});

test('a run can stop its own repeat', async () => {
  await using time = new Timeline();
  const repeat = createTaskRunner().postRepeatingTask(function tick() {
    if (time.now === 20) repeat.stop();
  }, 10);
  await time.finish();
  expect(time.starts).toEqual(at(0, 10, 20));
});
