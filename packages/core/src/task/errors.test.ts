import { DelayManager, postTask, TaskloomError, ThreadPool } from 'taskloom';
import { packError, unpackError } from '../threads/wire/packed-errors.js';

function thrownBy(action: () => unknown): any {
  try {
    action();
  } catch (error) {
    return error;
  }
}

describe('the reason of an ERR_INVALID_STATE', () => {
  test('names the cause', async () => {
    const pool = new ThreadPool();
    await pool.shutdown();
    expect(thrownBy(() => pool.start())).toMatchObject({ code: 'ERR_INVALID_STATE', reason: 'closed' });
  });

  test('crosses between threads', () => {
    const delays = new DelayManager();
    delays.stop();
    const arrived = unpackError(structuredClone(packError(thrownBy(() => delays.add(() => {}, 1)))));
    expect(arrived).toBeInstanceOf(TaskloomError);
    expect(arrived).toMatchObject({ code: 'ERR_INVALID_STATE', reason: 'closed' });
  });

  test('is absent from errors of other codes', async () => {
    const task = postTask(() => {});
    task.cancel();
    expect(Object.keys(await task.then(undefined, (error) => error))).toEqual(['code']);
  });
});
