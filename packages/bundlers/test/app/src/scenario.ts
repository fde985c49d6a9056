// What every app does. support/report.ts has what it must find.
import { shout } from 'shout';
import * as taskloom from 'taskloom';
import { getGlobalThreadPool, postTask, SingleThreadTaskRunner, threadModule as onThreads, transfer } from 'taskloom';
import { whisper } from 'whisper';

const math = onThreads<typeof import('./math')>(new URL('./math.ts', import.meta.url));
const text = taskloom.threadModule<typeof import('./text')>(new URL('./text.js', import.meta.url));
// onThreads(new URL('./absent.ts', import.meta.url)) is only a comment.

const pool = getGlobalThreadPool({ workers: 1 });

export const readEdition = async (): Promise<string> => postTask(math.readEdition());

export async function stackOfFailure(): Promise<string> {
  return postTask(math.fail()).catch((error) => error.stack);
}

export async function inProcess(): Promise<number> {
  const processes = new taskloom.ThreadPool({ workers: 1, isolation: 'process' });
  return processes.postTask(math.delegate(2)).finally(() => processes.shutdown());
}

export async function run(): Promise<object> {
  const ownThread = new SingleThreadTaskRunner();
  const otherPool = new taskloom.ThreadPool({ workers: 1 });
  const bytes = new Uint8Array([1, 2]);
  const completedBefore = pool.stats().ended.completed;
  const libraries = [await shout('Hello'), await whisper('Hello')];
  const onOnePool = pool.stats().ended.completed - completedBefore;
  const report = {
    libraries,
    onOnePool,
    loadedUnasked: await ownThread.postTask(math.hasLoadedText()),
    counts: [await ownThread.postTask(math.count()), await ownThread.postTask(text.count())],
    described: await postTask(math.describe(), { name: 'It' }),
    byDefault: await postTask(text.default('one two')),
    doubled: [...(await postTask(math.double(transfer(bytes, [bytes.buffer])))), bytes.length],
    delegated: await postTask(math.delegate(3)),
    later: await otherPool.postTask(math.later()),
  };
  ownThread.shutdown();
  await otherPool.shutdown();
  return report;
}
