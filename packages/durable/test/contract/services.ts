import { setTimeout as sleep } from 'node:timers/promises';
import { currentTask } from 'taskloom';
import { PermanentError, currentDurableTask, reportProgress } from 'taskloom/durable';
import { app, eventually, journal, range, testPool, testQueue, work, type Contract } from '../support.js';

class Base {
  #calls = 0;
  count() {
    return ++this.#calls;
  }
}

class App extends Base {
  readonly aborts: unknown[] = [];

  async whoAmI(until = 1) {
    await sleep(1);
    if (currentDurableTask()!.attempt < until) throw new Error('not yet');
    return currentDurableTask();
  }

  async linger(progress: unknown) {
    await sleep(1);
    reportProgress(progress);
    await currentTask()!
      .sleep(1e9)
      .catch((error) => this.aborts.push(error.code));
  }

  decline() {
    this.count();
    throw new PermanentError('no funds');
  }
}

export const services: Contract = (server) => {
  test('a service has its own state, and only its methods are called', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    queue.worker({ modules: undefined, services: { app: new App() } });
    for (const count of [1, 2]) expect(await (await runner.postTask(app.count())).result()).toBe(count);
    const strangers = await Promise.all(
      [app.missing(), app.aborts(), app.valueOf(), work.now()].map((task) => runner.postTask(task)),
    );
    for (const handle of strangers) await expect(handle.result()).rejects.toMatchObject({ code: 'ERR_NOT_FOUND' });
  });

  test('a worker whose service lacks a method leaves the task to one that has it', async () => {
    const queue = testQueue(server);
    const runner = queue.runner();
    await Promise.all([{}, new App()].map((service) => queue.worker({ services: { app: service } }).ready()));
    const handles = await Promise.all(range(20).map(() => runner.postTask(app.count(), { key: 'k' })));
    expect(await Promise.all(handles.map((handle) => handle.result()))).toEqual(range(21).slice(1));
  });

  test('after its awaits a service still has its progress, its signal and its timeout', async () => {
    const queue = testQueue(server);
    const [runner, service] = [queue.runner(), new App()];
    queue.worker({ services: { app: service } });
    const handles = await Promise.all([1n, 2n].map((progress) => runner.postTask(app.linger(progress))));
    await eventually(async () =>
      expect(await Promise.all(handles.map((handle) => handle.progress()))).toEqual([1n, 2n]),
    );
    for (const handle of handles) await handle.cancel();
    const late = await runner.postTask(app.linger(0), { timeoutMs: 20 });
    await expect(late.result()).rejects.toMatchObject({ code: 'ERR_TASK_TIMEOUT' });
    await eventually(() =>
      expect(service.aborts.sort()).toEqual(['ERR_TASK_CANCELLED', 'ERR_TASK_CANCELLED', 'ERR_TASK_TIMEOUT']),
    );
    expect([currentTask(), currentDurableTask()]).toEqual([undefined, undefined]);
  });

  test.each([
    ['as a service', app, {}],
    ['on a shared thread', work, { workers: 1, tasksPerThread: 4 }],
    ['in a child process', work, { workers: 1, isolation: 'process' }],
  ])('%s a task knows its id, key and attempt, and can fail for good', async (_, module, options) => {
    const queue = testQueue(server);
    const { log, lines } = journal();
    const [runner, pool, service] = [queue.runner(), testPool(options), new App()];
    queue.worker({ pool, services: { app: service } });
    const retry = { attempts: 3, backoffMs: 0 };
    const handles = await Promise.all([
      runner.postTask(module.whoAmI(2), { id: 'é %', key: '語', retry }),
      runner.postTask(module.whoAmI(), { id: 'plain' }),
    ]);
    expect(await Promise.all(handles.map((handle) => handle.result()))).toEqual([
      { id: 'é %', key: '語', attempt: 2, attempts: 3 },
      { id: 'plain', key: undefined, attempt: 1, attempts: 1 },
    ]);

    for (const isSubclass of [false, true]) {
      const declined = await runner.postTask(module.decline(log, isSubclass), { retry });
      await expect(declined.result()).rejects.toBeInstanceOf(PermanentError);
    }
    expect(lines().length + service.count() - 1).toBe(2);
    if (module === app) return;
    expect(await pool.postTask(work.whoAmI())).toBeUndefined();
    await expect(pool.postTask(work.decline(log, true), { retry })).rejects.toMatchObject({ name: 'CardDeclined' });
    expect(lines()).toHaveLength(3);
  });
};
