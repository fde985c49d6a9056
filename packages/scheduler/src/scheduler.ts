import {
  checkFunction,
  checkOptions,
  checkRunner,
  checkSignal,
  onAbort,
  optional,
  type OptionNames,
  type RunnerCore,
  TaskSpec,
  wrongArgument,
} from '#core';
import { inheritance } from '#scheduler-inheritance';
import { getGlobalThreadPool } from 'taskloom';
import { checkPriority, DEFAULT_PRIORITY, type TaskPriority } from './priority.js';
import { priorityOf, type SchedulingState } from './scheduling-state.js';
import { hasPriority, SignalPriority } from './signal-priority.js';
import { TaskOrder } from './task-order.js';

/** The options of {@link Scheduler.postTask}. */
export interface SchedulerPostTaskOptions {
  /** Fixes the task's priority. Default: that of `signal` if it is a {@link TaskSignal}, and else 'user-visible'. */
  priority?: TaskPriority;
  /** Rejects the task with its reason, at any time until the callback has returned. */
  signal?: AbortSignal;
  /** The task is queued after this many milliseconds. */
  delay?: number;
}

/** The `scheduler` of the Prioritized Task Scheduling specification. */
export interface Scheduler {
  /** Runs `callback` in a turn of the event loop of its own. A wrong argument is a rejection. */
  postTask<T>(callback: () => T, options?: SchedulerPostTaskOptions): Promise<Awaited<T>>;
  /** Resolves in a later turn, ahead of the tasks of its priority. It has the priority and signal of the calling task. */
  yield(): Promise<void>;
}

const POST_OPTIONS: OptionNames<SchedulerPostTaskOptions> = { priority: '', signal: 'abortSignal', delay: '' };

const DEFAULT_STATE: SchedulingState = { signal: undefined, priority: DEFAULT_PRIORITY };

const orders = new WeakMap<RunnerCore, TaskOrder>();

function orderOfGlobalPool(): TaskOrder {
  const { runner, facade } = checkRunner('pool', getGlobalThreadPool()).taskSource();
  if (!orders.has(runner)) orders.set(runner, new TaskOrder(runner, facade));
  return orders.get(runner)!;
}

function checkDelay(value: unknown): number {
  const ms = Math.trunc(+(value as number));
  if (ms >= 0 && ms <= Number.MAX_SAFE_INTEGER) return ms;
  throw wrongArgument('delay', 'a finite number of milliseconds from 0', value);
}

function stateOf(priority: unknown, signal: unknown): SchedulingState {
  const fixed = optional('priority', priority, checkPriority);
  if (signal === undefined && (fixed ?? DEFAULT_PRIORITY) === DEFAULT_PRIORITY) return DEFAULT_STATE;
  return {
    signal: optional('signal', signal, checkSignal),
    priority: fixed ?? (hasPriority(signal) ? SignalPriority.of(signal) : DEFAULT_PRIORITY),
  };
}

interface Request {
  readonly name: string;
  readonly state: SchedulingState;
  readonly isContinuation: boolean;
  readonly delayMs: number;
  /** The pool counts the task as running until what this returns has settled. */
  readonly run: () => unknown;
  /** Hears of an abort, of a failure, and of the pool's refusal. */
  readonly reject: (error: unknown) => void;
}

function schedule({ name, state, isContinuation, delayMs, run, reject }: Request): void {
  const { signal } = state;
  if (signal?.aborted) return reject(signal.reason);
  const unsubscribe = signal && onAbort(signal, abort);
  function abort(): void {
    if (!signal!.aborted) return;
    reject(signal!.reason);
    task.cancel(signal!.reason);
  }
  function body(): unknown {
    try {
      // An earlier listener may have kept the event from ours.
      return signal?.aborted ? abort() : run();
    } finally {
      unsubscribe?.();
    }
  }

  const order = orderOfGlobalPool();
  const priority = priorityOf(state);
  const spec = new TaskSpec({ name, priority: priority === 'background' ? 'best-effort' : priority });
  const task = order.runner.create(body, spec, order);
  order.describe(task, state, isContinuation);
  task.continueWith(ignore, (error) => {
    unsubscribe?.();
    reject(error);
  });
  order.runner.submit(task, delayMs);
}

function ignore(): void {}

/** Resolves the task's promise. The pool is not given the value, since it would run one that is a thread task. */
function invoke(callback: () => unknown, state: SchedulingState, resolve: (value: unknown) => void): unknown {
  function call(): unknown {
    const value = callback();
    if (typeof (value as PromiseLike<unknown> | undefined)?.then !== 'function') return resolve(value);
    const outcome = Promise.resolve(value);
    const end = (): void => inheritance.end(state);
    outcome.then(end, end);
    resolve(outcome);
    return outcome.then(ignore);
  }
  if (state === DEFAULT_STATE) return call();
  const pending = inheritance.run(state, call);
  if (pending !== undefined) inheritance.resume(state);
  return pending;
}

/** The web platform's `scheduler`, on the global pool. */
export const scheduler: Scheduler = {
  postTask<T>(callback: () => T, options?: SchedulerPostTaskOptions): Promise<Awaited<T>> {
    return new Promise((resolve, reject) => {
      const name = checkFunction('callback', callback).name || 'anonymous';
      const { delay = 0, priority, signal } = checkOptions('options', options ?? {}, POST_OPTIONS);
      const delayMs = checkDelay(delay);
      const state = stateOf(priority, signal);
      const run = (): unknown => invoke(callback, state, resolve as (value: unknown) => void);
      schedule({ name, state, isContinuation: false, delayMs, run, reject });
    });
  },

  yield(): Promise<void> {
    const state = inheritance.current() ?? DEFAULT_STATE;
    return new Promise((resolve, reject) => {
      const run = (): void => {
        resolve();
        if (state !== DEFAULT_STATE) inheritance.resume(state);
      };
      schedule({ name: 'scheduler.yield', state, isContinuation: true, delayMs: 0, run, reject });
    });
  },
};
