import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { postTask, SingleThreadTaskRunner, threadModule } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import { taking, Timeline } from '../../../../test/timeline.js';
import { createLog, range } from '../../../../test/threads/rig.js';

const life = threadModule<any>(join(__dirname, '../../../../test/threads/life.cjs')) as any;
const post = (names: string, options = {}) =>
  [...names].map((name) => postTask(taking('thread task', 10), { name, ...options }));

describe('minWorkers', () => {
  test('start with the pool, and stay through idleness while the others go', async () => {
    await using time = new Timeline({ workers: 4, minWorkers: 2, idleTimeoutMs: 100 });
    const counts = [time.pool.stats().threads];
    post('abcd');
    post('e', { mayBlock: true });
    for (const ms of [5, 1000]) {
      await time.pass(ms);
      counts.push(time.pool.stats().threads);
    }
    expect(counts).toEqual([2, 5, 2]);
  });

  test('wait for start()', async () => {
    await using environment = new TaskEnvironment({ pool: { minWorkers: 2, autoStart: false } });
    await environment.runUntilIdle();
    expect(environment.pool.stats().threads).toBe(0);
    environment.pool.start();
    await environment.runUntilIdle();
    expect(environment.pool.stats().threads).toBe(2);
  });

  test('are made up after a kill', async () => {
    await using environment = new TaskEnvironment({ pool: { minWorkers: 1, killAfterMs: 5 } });
    const runaway = postTask(taking('thread task', 1000));
    await environment.fastForwardBy(1);
    runaway.cancel();
    await environment.fastForwardBy(10);
    expect(environment.pool.stats().threads).toBe(1);
  });

  test('whose set-up fails are reported, and tried again less and less often', async () => {
    const log = createLog();
    const errors = [];
    writeFileSync(log.flag, '');
    const pool = { minWorkers: 1, setUpThread: life.setUpUnless(log.flag, log.path), onError: (e) => errors.push(e) };
    await using environment = new TaskEnvironment({ pool });
    await environment.fastForwardBy(60_000);
    expect([log.lines().length, errors.length, errors[0].cause.message]).toEqual([11, 11, 'the database is down']);
  });
});

describe('assigning `workers`', () => {
  test('starts queued tasks at once, and the share of best-effort ones follows', async () => {
    await using time = new Timeline({ workers: 1 });
    post('abcd', { priority: 'best-effort' });
    await time.pass(3);
    time.pool.workers = 4;
    await time.finish();
    expect(time.starts).toEqual(['a@0', 'b@3', 'c@3', 'd@10']);
  });

  test('to fewer stops nothing, and the spare threads go as they come free', async () => {
    await using time = new Timeline({ workers: 3, minWorkers: 3 });
    const handles = post('abcde');
    await time.pass(3);
    time.pool.workers = 1;
    await time.finish();
    expect(time.starts).toEqual(['a@0', 'b@0', 'c@0', 'd@10', 'e@20']);
    expect([time.pool.stats().threads, new Set(handles.map((each) => each.status))]).toEqual([
      1,
      new Set(['completed']),
    ]);
  });
});

describe('in a TaskEnvironment', () => {
  test('set-up and tear-down run on the virtual clock', async () => {
    const log = createLog();
    const pool = { setUpThread: life.setSlowly('ready', 500), tearDownThread: life.noteSlowly(log.path, 'down') };
    const environment = new TaskEnvironment({ pool });
    const handle = postTask(life.get());
    await environment.fastForwardBy(499);
    expect(handle.status).toBe('scheduled');
    await environment.fastForwardBy(1);
    expect(await handle).toBe('ready');
    await environment.dispose();
    expect(log.lines()).toEqual(['down ready']);
  });

  test('`env` is seen by tasks, and not by the test', async () => {
    const { env } = process;
    const environment = new TaskEnvironment({ pool: { env: { LIFE_NAME: 'ada' } } });
    expect([(await postTask<any>(life.env())).slice(1), process.env.LIFE_NAME]).toEqual([['ada', env.PATH], undefined]);
    await environment.dispose();
    expect(process.env).toBe(env);
  });

  test("recycling replaces the pool's threads, and never a runner's own", async () => {
    const log = createLog();
    const pool = { workers: 1, recycleAfter: { tasks: 2 }, setUpThread: life.note(log.path, 'up') };
    await using environment = new TaskEnvironment({ pool });
    await Promise.all(range(5).map(() => postTask(life.get())));
    expect(log.lines()).toHaveLength(3);
    const runner = new SingleThreadTaskRunner();
    await Promise.all(range(5).map(() => runner.postTask(life.get())));
    await environment.runUntilIdle();
    expect(log.lines()).toHaveLength(4);
  });
});
