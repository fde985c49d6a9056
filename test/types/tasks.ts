import {
  createTaskRunner,
  currentTask,
  currentThreadRunner,
  KeyedTaskRunner,
  type Outcome,
  ParallelTaskRunner,
  postTask,
  type RemoteTaskRunner,
  SingleThreadTaskRunner,
  type Task,
  type TaskHandle,
  TaskloomError,
  TaskPriority,
  type TaskRunner,
  threadModule,
  ThreadPool,
} from 'taskloom';
import { typeOf } from './expect-type.js';

const library = threadModule<typeof import('./library.js')>('library');
const runner = createTaskRunner({ priority: TaskPriority.BestEffort });
declare const flag: boolean;

export function aHandleHasTheResultOfAnyKindOfTask() {
  typeOf(postTask(() => 1)).is<TaskHandle<number>>();
  typeOf(postTask(() => {})).is<TaskHandle<void>>();
  typeOf(postTask(async () => 'text')).is<TaskHandle<string>>();
  typeOf(postTask(library.add(1, 2))).is<TaskHandle<number>>();
  typeOf(postTask(library.version)).is<TaskHandle<string>>();
  typeOf(postTask(() => library.add(1, 2))).is<TaskHandle<number>>();
  typeOf(postTask(async () => library.add(1, 2))).is<TaskHandle<number>>();
  typeOf(postTask(async ({ id }) => (flag ? id : library.add(1, 2)))).is<TaskHandle<number>>();
  typeOf(runner.postTask(() => runner.postTask(library.version()))).is<TaskHandle<string>>();
  typeOf(runner.postDelayedTask(({ name }) => ({ name }), 5)).is<TaskHandle<{ name: string }>>();
  typeOf(new ThreadPool().postTask(library.read('file'))).is<TaskHandle<Uint8Array>>();
  typeOf(new KeyedTaskRunner<number>().postTask(7, library.version())).is<TaskHandle<string>>();

  const generic = <T>(task: Task<T>) => runner.postTask(task);
  typeOf(generic(library.add(1, 2))).is<TaskHandle<number>>();
}

export async function aHandleIsUsedLikeAPromise(handle: TaskHandle<number>) {
  typeOf(await handle).is<number>();
  typeOf(await handle.catch(() => 'failed')).is<number | string>();
  typeOf(await handle.finally(() => {})).is<number>();
  typeOf(await Promise.all([handle, postTask(library.version())])).is<[number, string]>();
  // @ts-expect-error Its status is not for writing.
  handle.status = 'completed';
  // @ts-expect-error There is no such status.
  if (handle.status === 'pending') return;
}

export function aContextNeedsNoAnnotation() {
  runner.postTask(({ runner, signal, sleep }) => {
    typeOf(runner).is<TaskRunner>();
    typeOf(signal).is<AbortSignal>();
    typeOf(sleep(1)).is<Promise<void>>();
  });
  typeOf(currentTask()?.runner).is<RemoteTaskRunner | undefined>();
  // @ts-expect-error A closure cannot cross to another thread.
  currentTask()?.runner.postTask(() => {});
}

export function anOutcomeNarrows() {
  const { done } = runner.postTaskAndReplyWithResult(
    library.add(1, 2),
    (outcome) => {
      typeOf(outcome).is<Outcome<number>>();
      if (outcome.ok) typeOf(outcome.value).is<number>();
      else typeOf(outcome.error).is<unknown>();
      // @ts-expect-error Only a good outcome has a value.
      return outcome.value;
    },
    currentThreadRunner(),
  );
  typeOf(done).is<Promise<void>>();
  runner.postTaskAndReplyWithResult(
    async ({ name }) => library.read(name),
    (outcome) => typeOf(outcome).is<Outcome<Uint8Array>>(),
    runner,
  );
}

export function anErrorNarrows(error: unknown) {
  if (!(error instanceof TaskloomError)) return false;
  // @ts-expect-error There is no such code.
  return error.code === 'ERR_TASK_TIMEOUT' || error.code === 'ERR_TIMEOUT';
}

export async function runnersAreInterchangeableAndDisposable() {
  await using pool = new ThreadPool({ workers: 2, onError: (_, task) => typeOf(task?.name).is<string | undefined>() });
  await using parallel = new ParallelTaskRunner({ pool, maxConcurrency: 2 });
  await using keyed = new KeyedTaskRunner({ pool });
  using repeat = runner.postRepeatingTask(library.version(), 10, { mode: 'fixed-rate' });
  using observer = pool.observe((event) => typeOf(event.threadId).is<number | undefined>());
  const runners: TaskRunner[] = [runner, parallel, new SingleThreadTaskRunner(), currentThreadRunner()];
  // @ts-expect-error A keyed runner needs a key for each post.
  runners.push(keyed);
  return [repeat, observer];
}

export async function limitsAndRetries(own: Omit<TaskRunner, 'rateLimit'>) {
  typeOf(postTask(library.add(1, 2), { weight: 2, retry: { attempts: 3, when: async () => true } })).is<
    TaskHandle<number>
  >();
  runner.rateLimit = { count: 1, perMs: 10 };
  runner.postTask((context) => void (context.runner.rateLimit = undefined));
  await new KeyedTaskRunner().waitIdle({ includeLater: true });
  // @ts-expect-error A rate is replaced, not changed.
  runner.rateLimit.count = 2;
  // @ts-expect-error A retry needs its number of attempts.
  postTask(() => {}, { retry: { backoffMs: 5 } });
  // A runner of a user's own need not have a rate.
  return own satisfies TaskRunner;
}

export function wrongArgumentsDoNotCompile() {
  // @ts-expect-error A promise is work that has already begun.
  postTask(Promise.resolve(1));
  // @ts-expect-error A thread task comes from threadModule() alone.
  postTask({});
  // @ts-expect-error A closure is given its context and nothing else.
  postTask((count: number) => count);
  // @ts-expect-error The function needs its arguments.
  postTask(library.add);
  // @ts-expect-error The task gives a number.
  postTask<string>(library.add(1, 2));
  // @ts-expect-error There is no such priority.
  postTask(() => {}, { priority: 'high' });
  // @ts-expect-error The option is timeoutMs.
  postTask(() => {}, { timeout: 5 });
  // @ts-expect-error The delay is missing.
  runner.postDelayedTask(() => {});
  // @ts-expect-error A repeat has initialDelayMs instead.
  runner.postRepeatingTask(() => {}, 10, { delayMs: 5 });
  // @ts-expect-error The reply runner is missing.
  runner.postTaskAndReply(library.version(), () => {});
  // @ts-expect-error The reply is for another type of result.
  runner.postTaskAndReplyWithResult(library.add(1, 2), (_: Outcome<string>) => {}, runner);
  // @ts-expect-error A sequence has no concurrency to set.
  createTaskRunner({ maxConcurrency: 2 });
  // @ts-expect-error A rate needs its window.
  createTaskRunner({ rateLimit: { count: 5 } });
  // @ts-expect-error Keys are strings unless said otherwise.
  new KeyedTaskRunner().postTask(7, () => {});
  // @ts-expect-error What is internal is not in the declarations.
  return [new ThreadPool().core, runner.binding];
}
