import { createTaskRunner, type Outcome, type TaskStatus } from 'taskloom';
import type { Rig } from './rig.js';
import type { Ending, Kind } from './stage.js';
import type { Subject } from './subjects.js';
import { codeOf, rejection, turn, until } from './waiting.js';

/** G7 to G11 and G13: how tasks end, and who hears of it. */
export function endingContract(rig: Rig, subject: Subject, kind: Kind): void {
  const { openHandles } = rig.platform;
  const task = (label: string, ending?: Ending) => rig.stage.task(kind, label, ending);
  const held = (label: string, ending?: Ending) => rig.stage.held(kind, label, ending);
  const heard = async () =>
    (await rig.takeReports()).map((each) => [each.task?.name, each.error.code ?? each.error.message]);

  test('G7 a task with retries ends once, after its last attempt, and includeLater waits for that', async () => {
    const runner = await subject.create(rig);
    const retry = { attempts: 3, backoffMs: 1 };
    runner.postTask(() => void runner.postTask(task('a', 'throws'), { retry, name: 'a' }));
    await runner.waitIdle({ includeLater: true });
    expect([rig.stage.started, await heard()]).toEqual([['a', 'a', 'a'], [['a', 'a failed']]]);
  });

  test('G20 endless retries end with a cancel', async () => {
    const runner = await subject.create(rig);
    const retry = { attempts: Infinity, maxBackoffMs: 1, jitter: true };
    const handle = runner.postTask(task('a', 'throws'), { retry });
    await until(() => rig.stage.started.length > 3);
    handle.cancel();
    await runner.waitIdle();
    expect([handle.status, await heard()]).toEqual(['cancelled', []]);
  });

  test('G7 each task ends once, in one final status', async () => {
    const runner = await subject.create(rig);
    const statuses: Record<string, TaskStatus[]> = {};
    const observer = rig.pool.observe(({ name, status }) => (statuses[name] ??= []).push(status));
    const handles = [
      runner.postTask(task('a'), { name: 'returns' }),
      runner.postTask(task('b', 'throws'), { name: 'throws' }),
      runner.postTask(task('c'), { name: 'cancelled' }),
      runner.postTask(held('d', 'gives way'), { name: 'late', timeoutMs: 1 }),
    ];
    handles[2].cancel();
    await Promise.allSettled(handles);
    await runner.waitIdle();
    expect(handles.map((handle) => handle.cancel())).toEqual([false, false, false, false]);
    await turn();
    observer[Symbol.dispose]();

    expect(handles.map((handle) => handle.status)).toEqual(['completed', 'failed', 'cancelled', 'timed-out']);
    expect(statuses).toEqual({
      returns: ['scheduled', 'running', 'completed'],
      throws: ['scheduled', 'running', 'failed'],
      cancelled: ['scheduled', 'cancelled'],
      late: ['scheduled', 'running', 'timed-out'],
    });
    expect([...rig.stage.started].sort()).toEqual(['a', 'b', 'd']);
  });

  test('G7 a handle gives the same outcome however late and often it is asked', async () => {
    const runner = await subject.create(rig);
    const [good, bad] = [runner.postTask(task('good')), runner.postTask(task('bad', 'throws'))];
    const error = await rejection(bad);
    await runner.waitIdle();
    expect([await good, await good.finally(() => {}), error.message]).toEqual(['good', 'good', 'bad failed']);
    expect(await bad.catch((again) => again)).toBe(error);
  });

  test('G8 a cancel takes a waiting task out of its queue at once', async () => {
    const runner = await subject.create(rig);
    const [queued, delayed] = [runner.postTask(task('queued')), runner.postDelayedTask(task('delayed'), 1)];
    expect([queued.cancel(), delayed.cancel('my reason')]).toEqual([true, true]);
    expect([queued.status, delayed.status]).toEqual(['cancelled', 'cancelled']);
    expect(runner.stats()).toEqual({ queued: 0, active: 0, delayed: 0 });
    const error = await rejection(queued);
    expect([error.name, error.code, await rejection(delayed)]).toEqual([
      'AbortError',
      'ERR_TASK_CANCELLED',
      'my reason',
    ]);
    await runner.postDelayedTask(task('later'), 2);
    expect(rig.stage.started).toEqual(['later']);
  });

  test('G8 a cancel settles a running task at once, and fires its signal', async () => {
    const runner = await subject.create(rig);
    const handle = runner.postTask(held('a'));
    await rig.stage.reached('a start');
    expect([handle.cancel(), handle.status]).toEqual([true, 'cancelled']);
    expect(await codeOf(handle)).toBe('ERR_TASK_CANCELLED');
    await rig.stage.reached('a signal');
    await until(() => runner.stats().active === 1);
    expect(rig.stage.log).toEqual(['a start', 'a signal']);
  });

  test('G8 a timeout settles the handle, fires the signal, and counts from the start', async () => {
    const runner = await subject.create(rig);
    runner.pause();
    const handle = runner.postTask(held('a'), { timeoutMs: 1 });
    await createTaskRunner().postDelayedTask(() => {}, 5);
    expect(handle.status).toBe('scheduled');
    runner.resume();
    const error = await rejection(handle);
    expect([handle.status, error.name, error.code]).toEqual(['timed-out', 'TimeoutError', 'ERR_TASK_TIMEOUT']);
    await rig.stage.reached('a signal');
    expect(rig.stage.log).toEqual(['a start', 'a signal']);
  });

  test("G8 an outside signal's reason is the rejection, before, in and after the queue", async () => {
    const runner = await subject.create(rig);
    const controller = new AbortController();
    const { signal } = controller;
    const running = runner.postTask(held('running', 'gives way'), { signal });
    await rig.stage.reached('running start');
    const queued = runner.postTask(task('queued'), { signal });
    const reason = new Error('my reason');
    controller.abort(reason);
    for (const handle of [running, queued, runner.postTask(task('late'), { signal })]) {
      expect(handle.status).toBe('cancelled');
      expect(await rejection(handle)).toBe(reason);
    }
    await runner.waitIdle();
    expect(rig.stage.log).toEqual(['running start', 'running signal', 'running end']);
  });

  test('G8 no listener stays on an outside signal', async () => {
    const runner = await subject.create(rig);
    const listeners = new Set<unknown>();
    const signal = Object.assign(new AbortController().signal, {
      addEventListener: (_: string, listener: unknown) => listeners.add(listener),
      removeEventListener: (_: string, listener: unknown) => listeners.delete(listener),
    });
    const handles = [task('a'), task('b', 'throws'), task('c')].map((each) => runner.postTask(each, { signal }));
    expect(listeners.size).toBeGreaterThan(0);
    handles[2].cancel();
    await Promise.allSettled(handles);
    expect(listeners.size).toBe(0);
  });

  test('G9 onError hears of a failure or timeout that nobody awaits, and the runner goes on', async () => {
    const runner = await subject.create(rig);
    runner.postTask(task('a', 'throws'), { name: 'ignored' });
    await runner.waitIdle();
    runner.postTask(held('b', 'gives way'), { name: 'late', timeoutMs: 1 });
    await runner.waitIdle();
    expect(await runner.postTask(task('c'))).toBe('c');
    expect(await heard()).toEqual([
      ['ignored', 'a failed'],
      ['late', 'ERR_TASK_TIMEOUT'],
    ]);
  });

  test('G9 onError hears nothing of an awaited failure, or of a cancel', async () => {
    const runner = await subject.create(rig);
    await rejection(runner.postTask(task('awaited', 'throws')));
    runner.postTask(task('queued')).cancel();
    const running = runner.postTask(held('running', 'gives way'));
    await rig.stage.reached('running start');
    running.cancel();
    await runner.waitIdle();
    expect(await heard()).toEqual([]);
  });

  if (subject.isConstructed) {
    test('G9 onError hears of each post to a full runner, and of the first to a closed one', async () => {
      const runner = await subject.create(rig, { maxQueued: 1 });
      for (const name of ['taken', 'full 1', 'full 2']) runner.postTask(task(name), { name });
      runner.shutdown();
      for (const name of ['closed 1', 'closed 2']) runner.postTask(task(name), { name });
      expect(await heard()).toEqual([
        ['full 1', 'ERR_QUEUE_FULL'],
        ['full 2', 'ERR_QUEUE_FULL'],
        ['closed 1', 'ERR_RUNNER_CLOSED'],
      ]);
    });
  }

  test('G10 a reply runs once, on the reply runner, after its task', async () => {
    const { stage } = rig;
    const runner = await subject.create(rig);
    const replyRunner = createTaskRunner();
    replyRunner.postTask(stage.held('closure', 'ahead'));
    await stage.reached('ahead start');
    const { done } = runner.postTaskAndReply(task('a'), task('reply'), replyRunner);
    await runner.waitIdle();
    await rig.settle();
    stage.open('ahead');
    await done;
    await replyRunner.waitIdle();
    expect(stage.log).toEqual(['ahead start', 'a start', 'a end', 'ahead end', 'reply start', 'reply end']);
  });

  test('G10 a reply with a result gets the value or the error', async () => {
    const runner = await subject.create(rig);
    const outcomes: Outcome<string>[] = [];
    for (const each of [task('good'), task('bad', 'throws')]) {
      await createTaskRunner().postTaskAndReplyWithResult(each, (outcome) => outcomes.push(outcome), runner).done;
      await runner.postTaskAndReplyWithResult(each, (outcome) => outcomes.push(outcome), createTaskRunner()).done;
    }
    const texts = outcomes.map((outcome) => (outcome.ok ? outcome.value : (outcome.error as Error).message));
    expect(texts).toEqual(['good', 'good', 'bad failed', 'bad failed']);
  });

  test("G10 after a timeout, the reply still waits for the task's code to return", async () => {
    const { stage } = rig;
    const runner = await subject.create(rig);
    const reply = (outcome: any) => stage.note(outcome.error.code);
    const { done } = runner.postTaskAndReplyWithResult(held('a'), reply, createTaskRunner(), { timeoutMs: 1 });
    await stage.reached('a signal');
    await rig.settle();
    stage.open('a');
    await done;
    expect(stage.log).toEqual(['a start', 'a signal', 'a end', 'ERR_TASK_TIMEOUT']);
  });

  test("G11 waitIdle waits for the code of what is queued or running, a cancelled task's too", async () => {
    const { stage } = rig;
    const runner = await subject.create(rig);
    await runner.waitIdle();
    const running = runner.postTask(held('a'));
    await stage.reached('a start');
    running.cancel();
    runner.postTask(task('b'));
    const idle = runner.waitIdle().then(() => stage.note('idle'));
    await stage.reached('a signal');
    await rig.settle();
    stage.open('a');
    await idle;
    expect(stage.log.slice(0, -1).sort()).toEqual(['a end', 'a signal', 'a start', 'b end', 'b start']);
    expect(stage.log.at(-1)).toBe('idle');
  });

  test('G11 waitIdle does not wait for later, delayed or repeating tasks', async () => {
    const runner = await subject.create(rig);
    const first = runner.postTask(task('first'));
    const delayed = runner.postDelayedTask(task('delayed'), 1e9);
    const repeat = runner.postRepeatingTask(task('repeat'), 1e9);
    const idle = runner.waitIdle();
    runner.postTask(held('later'));
    await idle;
    expect([first.status, delayed.status, repeat.isStopped]).toEqual(['completed', 'scheduled', false]);
    expect(rig.stage.log).not.toContain('later end');
    delayed.cancel();
    repeat.stop();
  });

  if (openHandles === undefined) return;

  test('G13 a delayed task holds the process open, unless told not to', async () => {
    const runner = await subject.create(rig);
    const { timers } = openHandles();
    const optional = runner.postDelayedTask(task('optional'), 1e9, { keepAlive: false });
    expect(openHandles().timers).toBe(timers);
    const needed = runner.postDelayedTask(task('needed'), 1e9);
    expect(openHandles().timers).toBe(timers + 1);
    needed.cancel();
    expect(openHandles().timers).toBe(timers);
    optional.cancel();
  });

  test('G13 a busy thread holds the process open; an idle one and an awaiting closure do not', async () => {
    const runner = await subject.create(rig);
    // A thread shows among the ports only from its second task on.
    await runner.postTask(task('first'));
    await turn();
    const { ports } = openHandles();
    const handle = runner.postTask(held('a'));
    await rig.stage.reached('a start');
    await turn();
    expect(openHandles().ports > ports).toBe(kind === 'thread task');
    rig.stage.open('a');
    await handle;
    await until(() => openHandles().ports === ports);
  });
}
