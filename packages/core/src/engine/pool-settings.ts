import { host as platformHost } from '#host';
import type { Host } from '../host/host.js';
import type { QueueEntry } from '../scheduler/fifo-task-queue.js';
import type { TaskScheduler, TaskSchedulerOptions } from '../scheduler/task-scheduler.js';
import {
  checkBoolean,
  checkChoice,
  checkCount,
  checkDuration,
  checkFunction,
  checkLimit,
  checkObject,
  checkString,
  optional,
} from '../task/argument-checks.js';
import type { ShutdownOptions, ThreadPoolOptions } from '../task/pool-types.js';

/** What the test environment replaces. */
export interface PoolSeams {
  readonly host: Host;
  readonly createScheduler?: <T extends QueueEntry>(options: TaskSchedulerOptions) => TaskScheduler<T>;
}

/** The key of a pool's seams among its options. */
export const SEAMS = Symbol.for('taskloom.seams');

export function checkShutdownOptions(options: ShutdownOptions): Required<ShutdownOptions> {
  const { drain = false, timeoutMs = 30_000 } = checkObject('options', options);
  return { drain: checkBoolean('drain', drain), timeoutMs: checkDuration('timeoutMs', timeoutMs) };
}

/** A pool's options, checked and with their defaults. */
export class PoolSettings {
  readonly seams: PoolSeams;
  /** As they were given. Those that only threads need are checked by the code for threads, which a bundle may lack. */
  readonly options: ThreadPoolOptions;
  readonly name: string;
  readonly workers: number;
  readonly maxBestEffortWorkers: number;
  readonly maxBlockingWorkers: number;
  readonly tasksPerThread: number;
  readonly queue: 'priority' | 'fifo';
  readonly starvationMs: number;
  readonly maxQueued: number;
  readonly propagateContext: boolean;
  readonly autoStart: boolean;
  readonly onError: ThreadPoolOptions['onError'];

  constructor(options: ThreadPoolOptions & { [SEAMS]?: PoolSeams }) {
    const { queue = 'priority' } = checkObject('options', options);
    this.seams = options[SEAMS] ?? { host: platformHost };
    this.options = options;
    this.name = optional('name', options.name, checkString) ?? 'pool';
    this.workers = optional('workers', options.workers, checkCount) ?? Math.max(1, this.seams.host.parallelism());
    this.maxBestEffortWorkers =
      optional('maxBestEffortWorkers', options.maxBestEffortWorkers, checkLimit) ?? Math.max(1, this.workers - 1);
    this.maxBlockingWorkers = optional('maxBlockingWorkers', options.maxBlockingWorkers, checkLimit) ?? 16;
    this.tasksPerThread = optional('tasksPerThread', options.tasksPerThread, checkCount) ?? 1;
    this.queue = checkChoice('queue', queue, ['priority', 'fifo']);
    this.starvationMs = optional('starvationMs', options.starvationMs, checkDuration) ?? 1000;
    this.maxQueued = optional('maxQueued', options.maxQueued, checkLimit) ?? 5_000_000;
    this.propagateContext = optional('propagateContext', options.propagateContext, checkBoolean) ?? true;
    this.autoStart = optional('autoStart', options.autoStart, checkBoolean) ?? true;
    this.onError = optional('onError', options.onError, checkFunction);
  }
}
