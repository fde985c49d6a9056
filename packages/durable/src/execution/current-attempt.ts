// What a durable task's code can learn of its attempt, and tell its worker, on a thread or as a service.
import { AsyncLocalStorage } from 'node:async_hooks';
import { currentTask, type TaskContext } from 'taskloom';
import { shared } from '#core';
import { seal } from '../formats/envelope.js';

/** The durable task that is running. */
export interface CurrentDurableTask {
  /** The same in every attempt, so it can serve as an idempotency key. */
  id: string;
  key: string | undefined;
  /** The first is 1. A run that follows the loss of a worker has the number of the one that was lost. */
  attempt: number;
  /** How many it may have in all. */
  attempts: number;
}

/** As a task's context on a thread has them. */
export interface Attempt {
  /** What `noteOf` gave. */
  readonly note?: string;
  /** Reaches the worker, whose `hear` it suits. */
  tell?(text: string): void;
}

export interface AttemptListener {
  /** It is given the envelope, as JSON. */
  onProgress(json: string): void;
  /** The task has begun, or ceased, to await the result of another. */
  onWait(queue: string, jobId: string, isWaiting: boolean): void;
}

interface ServiceRun extends Attempt {
  readonly context: TaskContext;
  isOver: boolean;
}

const serviceRuns = new AsyncLocalStorage<ServiceRun>();
let hasServices = false;

function currentServiceRun(): ServiceRun | undefined {
  const run = serviceRuns.getStore();
  return run?.isOver ? undefined : run;
}

function currentAttempt(): Attempt | undefined {
  const attempt = currentServiceRun() ?? (currentTask() as Attempt | undefined);
  return attempt?.note === undefined ? undefined : attempt;
}

/** Within `call`, `currentTask()` lasts through awaits, as it does on a thread. */
export async function runAsService(context: TaskContext, attempt: Attempt, call: () => unknown): Promise<unknown> {
  if (!hasServices) {
    const { ambientTask } = shared;
    shared.ambientTask = () => currentServiceRun()?.context ?? ambientTask?.();
    hasServices = true;
  }
  const run = { ...attempt, context, isOver: false };
  try {
    return await serviceRuns.run(run, call);
  } finally {
    run.isOver = true;
  }
}

export function noteOf({ id, key, attempt, attempts }: CurrentDurableTask): string {
  return JSON.stringify([id, attempt, attempts, key]);
}

/** Inside a durable task, on a thread or as a service, it says which. Anywhere else it gives undefined. */
export function currentDurableTask(): CurrentDurableTask | undefined {
  const note = currentAttempt()?.note;
  if (note === undefined) return undefined;
  const [id, attempt, attempts, key] = JSON.parse(note) as [string, number, number | null, string | null];
  return { id, key: key ?? undefined, attempt, attempts: attempts ?? Infinity };
}

/**
 * Call it inside a durable task, to give the value that `handle.progress()` and `list()` show. It returns at once, and
 * the store has the latest value within a moment. In a task that is not durable, and outside any, it does nothing.
 *
 * @param value - Anything that an argument may be. It is copied now.
 */
export function reportProgress(value: unknown): void {
  currentAttempt()?.tell?.(JSON.stringify(seal(value, 'The progress')));
}

/** If the caller is a durable task, its worker hears that it awaits this job until the returned function is called. */
export function reportWait(queue: string, jobId: string): () => void {
  const attempt = currentAttempt();
  const tell = (isWaiting: boolean): void => attempt?.tell?.(JSON.stringify([queue, jobId, isWaiting]));
  tell(true);
  return () => tell(false);
}

export function hear(text: string, listener: AttemptListener): void {
  if (text.startsWith('{')) listener.onProgress(text);
  else listener.onWait(...(JSON.parse(text) as [string, string, boolean]));
}
