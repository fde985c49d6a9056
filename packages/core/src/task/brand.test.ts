import { createTaskRunner } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';

let environment;
beforeEach(() => void (environment = new TaskEnvironment()));
afterEach(() => environment.dispose());

describe('a closure may give an object that throws for keys it does not know', () => {
  const strict = (target) =>
    new Proxy(target, {
      get(_, key) {
        if (key in target || key === 'then') return target[key];
        throw new ReferenceError(`No setting ${String(key)}`);
      },
    });

  test.each([
    ['at once', () => strict({ port: 80 })],
    ['through a promise', async () => strict({ port: 80 })],
    ['as a thenable', () => strict({ then: (resolve) => resolve({ port: 80 }) })],
  ])('%s', async (_, closure) => {
    const handle = createTaskRunner().postTask(closure);
    await environment.runUntilIdle();
    expect(handle.status).toBe('completed');
    expect((await handle).port).toBe(80);
  });
});
