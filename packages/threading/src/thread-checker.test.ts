import { Thread, ThreadChecker } from 'taskloom/threading';
import { onThread } from '../test/support.js';

test('a checker and its twins accept one thread alone', async () => {
  await using thread = new Thread();
  thread.start();
  const here = new ThreadChecker();
  const there = new ThreadChecker(await thread.taskRunner.postTask(onThread.checkerId()));
  const askThere = ({ threadId }) => thread.taskRunner.postTask(onThread.isOnThread(threadId));
  expect([here.calledOnValidThread(), there.calledOnValidThread()]).toEqual([true, false]);
  expect([await askThere(here), await askThere(there)]).toEqual([false, true]);
  expect(() => new ThreadChecker(here as never)).toThrow(/threadId must be/);
});
