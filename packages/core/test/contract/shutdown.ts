import { createTaskRunner, type TaskHandle } from 'taskloom';
import type { Rig } from './rig.js';
import type { Ending, Kind } from './stage.js';
import type { Subject } from './subjects.js';
import { codeOf, rejection, turn } from './waiting.js';

const statusesOf = (...handles: TaskHandle<unknown>[]) => handles.map((handle) => handle.status);

/** G12: the pool's shutdown. */
export function shutdownContract(rig: Rig, subject: Subject, kind: Kind): void {
  const task = (label: string) => rig.stage.task(kind, label);
  const held = (label: string, ending?: Ending) => rig.stage.held(kind, label, ending);
  const block = { shutdownBehavior: 'block' } as const;

  test("G12 a shutdown refuses, drops, signals and waits, and only 'block' tasks and their replies (G10) run", async () => {
    const { pool, stage } = rig;
    const runner = await subject.create(rig);
    const running = runner.postTask(held('running'));
    await stage.reached('running start');
    const dropped = [
      runner.postTask(task('skip')),
      runner.postTask(task('continue'), { shutdownBehavior: 'continue' }),
      runner.postDelayedTask(task('delayed block'), 1e9, block),
    ];
    const repeat = runner.postRepeatingTask(task('repeat'), 1, block);
    runner.postTaskAndReply(task('block'), () => stage.note('reply'), createTaskRunner(), block);

    const ended = pool.shutdown().then(() => stage.note('shut down'));
    const refused = [runner.postTask(task('late')), runner.postDelayedTask(task('late delayed'), 1, block)];
    const admitted = runner.postTask(task('late block'), block);
    expect([pool.isRunning, runner.isClosed, repeat.isStopped]).toEqual([false, true, true]);
    for (const handle of [...dropped, ...refused]) expect(handle.status).toBe('stopped');
    for (const code of await Promise.all([...dropped, ...refused].map(codeOf))) expect(code).toBe('ERR_RUNNER_CLOSED');

    await stage.reached('running signal');
    await turn();
    stage.open('running');
    await ended;
    expect(statusesOf(running, admitted)).toEqual(['completed', 'completed']);
    expect([...stage.started].sort()).toEqual(['block', 'late block', 'running']);
    expect(stage.log).toContain('reply');
    expect(stage.log.filter((entry) => entry.endsWith('signal'))).toEqual(['running signal']);
    expect([stage.log.at(-1), pool.stats().threads]).toEqual(['shut down', 0]);
  });

  test("G12 a shutdown does not wait for a running 'continue' task, and one that gives way has not failed", async () => {
    const { pool, stage } = rig;
    const runner = await subject.create(rig);
    const left = runner.postTask(held('left'), { shutdownBehavior: 'continue' });
    const polite = createTaskRunner().postTask(held('polite', 'gives way'));
    await stage.reached('left start', 'polite start');
    await pool.shutdown();
    expect(statusesOf(left, polite)).toEqual(['stopped', 'stopped']);
    expect(stage.log.filter((entry) => entry.endsWith('end'))).toEqual(['polite end']);
  });

  test('G12 a drain runs every undelayed task, and what those post', async () => {
    const { pool, stage } = rig;
    const runner = await subject.create(rig);
    runner.postTask(held('running'), { shutdownBehavior: 'continue' });
    await stage.reached('running start');
    runner.postTask(() => void runner.postTask(task('posted later')));
    const delayed = runner.postDelayedTask(task('delayed'), 1e9);
    const ended = pool.shutdown({ drain: true });
    expect(delayed.status).toBe('stopped');
    await turn();
    stage.open('running');
    await ended;
    expect([...stage.log].sort()).toEqual(['posted later end', 'posted later start', 'running end', 'running start']);
  });

  test('G12 at its timeout a shutdown stops what is left, and names it', async () => {
    const { pool, stage } = rig;
    const runner = await subject.create(rig);
    const stuck = runner.postTask(held('stuck'), { name: 'the stuck one', ...block });
    await stage.reached('stuck start');
    const error = await rejection(pool.shutdown({ timeoutMs: 5 }));
    expect([error.code, stuck.status]).toEqual(['ERR_SHUTDOWN_TIMEOUT', 'stopped']);
    expect(error.message).toContain('the stuck one');
    await pool.join();
  });
}
