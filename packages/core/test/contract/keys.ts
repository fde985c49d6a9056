import { KeyedTaskRunner } from 'taskloom';
import type { Rig } from './rig.js';
import type { Kind } from './stage.js';
import { codeOf, until } from './waiting.js';

/** The limits for each key. */
export function keyContract(rig: Rig, kind: Kind): void {
  const task = (label: string) => rig.stage.task(kind, label);
  const held = (label: string) => rig.stage.held(kind, label);

  test('a key that overlaps starts in order, and takes turns with one that posts later', async () => {
    const { stage } = rig;
    const runner = new KeyedTaskRunner({ maxConcurrency: 2, maxConcurrencyPerKey: Infinity });
    for (const label of ['a1', 'a2', 'a3', 'a4', 'a5']) runner.postTask('a', held(label));
    await stage.reached('a1 start', 'a2 start');
    await until(() => runner.stats().active === 2);
    runner.postTask('b', task('b'));
    stage.open('a1', 'a3', 'a4', 'a5');
    await stage.reached('a5 end');
    expect(stage.started.slice(2)).toEqual(['a3', 'b', 'a4', 'a5']);
  });

  test("a key's place is held until a cancelled or timed-out task returns, and a shutdown drops its queue", async () => {
    const { stage, pool } = rig;
    const runner = new KeyedTaskRunner({ maxConcurrencyPerKey: 2, maxQueuedPerKey: 2 });
    const cancelled = runner.postTask('a', held('cancelled'));
    const late = codeOf(runner.postTask('a', held('late'), { timeoutMs: 1 }));
    await stage.reached('cancelled start', 'late start');
    cancelled.cancel();
    expect(await late).toBe('ERR_TASK_TIMEOUT');
    runner.postTask('a', held('next'));
    const codes = ['dropped', 'refused'].map((label) => codeOf(runner.postTask('a', held(label))));
    await runner.postTask('b', () => {});
    expect(stage.started).toHaveLength(2);
    stage.open('late');
    await stage.reached('next start');
    const ended = pool.shutdown();
    stage.openAll();
    await ended;
    expect(await Promise.all(codes)).toEqual(['ERR_RUNNER_CLOSED', 'ERR_QUEUE_FULL']);
    expect([stage.started.length, runner.activeKeys]).toEqual([3, 0]);
  });
}
