import { ParallelTaskRunner, threadModule, ThreadPool } from 'taskloom';
import { TaskTracker } from 'taskloom/jobs';

const images = threadModule<typeof import('./images.js')>(new URL('./images.js', import.meta.url));

export const pool = new ThreadPool({
  name: 'thumbnails',
  workers: 2,
  // A decoder that crashes costs one upload, and one that hangs can be killed.
  isolation: 'process',
  // sharp cannot be asked to stop, so there is no use in waiting for it after a timeout or a cancel.
  killAfterMs: 0,
  // The first upload does not wait for sharp to load.
  minWorkers: 1,
  setUpThread: images.setUp(),
  // Native memory fragments. A fresh process gives it all back.
  recycleAfter: { tasks: 25 },
});

/** Each waiting task holds an upload, so there is a limit to how many wait. */
const runner = new ParallelTaskRunner({ pool, name: 'uploads', maxQueued: 100 });

export const tracker = new TaskTracker({ runner, retainMs: 5 * 60_000 });

/** Returns the id by which the tracker knows the task. */
export function submit(image: Buffer, size: number, timeoutMs: number): string {
  return tracker.submit(images.makeThumbnail(image, size), { timeoutMs });
}
