import { threadModule } from 'taskloom';
import { ioThreadRunner, Mutex, TaskLoop, ThreadChecker, uiThreadRunner, WaitableEvent } from 'taskloom/threading';

export const isOn = (threadId: number) => new ThreadChecker(threadId).calledOnValidThread();
export const threadId = () => new ThreadChecker().threadId;
export const quit = () => TaskLoop.current()!.quit();
export const show = async (text: string) => uiThreadRunner().postTask(threadModule('view').show(text));
export const ioThreadId = async () => ioThreadRunner().postTask(threadModule('threaded').threadId());
export const waitFor = (event: SharedArrayBuffer) => new WaitableEvent(event).wait();

export function addUnderLock(buffer: SharedArrayBuffer, total: Float64Array, times: number) {
  const mutex = new Mutex(buffer);
  while (times-- > 0) {
    mutex.lock();
    total[0]++;
    mutex.unlock();
  }
}
