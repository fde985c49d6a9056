import { host as platformHost } from '#host';
import type { Host } from '../host/host.js';
import type { ReadyQueue } from '../scheduler/ready-queue.js';
import {
  checkBoolean,
  checkChoice,
  checkCount,
  checkDuration,
  checkFunction,
  checkLimit,
  checkString,
  optional,
} from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import type { ShutdownOptions, ThreadPoolOptions } from '../task/pool-types.js';
import type { RemoteTaskRunner } from '../task/task-types.js';

/** What the test environment replaces. */
export interface PoolSeams {
  readonly host: Host;
  readonly ReadyQueue?: typeof ReadyQueue;
}

/** The key of a pool's seams among its options. */
export const SEAMS = Symbol.for('taskloom.seams');

/** The options that matter without threads. The code for threads knows the names of the others. */
export type CommonOption =
  'name' | 'queue' | 'starvationMs' | 'maxQueued' | 'propagateContext' | 'autoStart' | 'onError';

const POOL_OPTIONS: OptionNames<Pick<ThreadPoolOptions, CommonOption>> = {
  name: '',
  queue: 'taskQueue',
  starvationMs: '',
  maxQueued: 'maxQueue',
  propagateContext: '',
  autoStart: '',
  onError: 'errorHandler',
  'timeoutMs on each post': 'timeout',
  "onOutput to take the workers' output": 'stdout stderr stdio silent',
  'the arguments of a task to give it input': 'stdin',
  'setUpThread to give each worker its data': 'workerData argv setupArgs',
  "the pool's own options, such as env and resourceLimits": 'workerOptions workerThreadOpts forkOptions forkOpts',
  'the function transfer': 'transferList',
  'retry on each post': 'retries maxRetries',
  'timeoutMs of shutdown': 'closeTimeout',
  'the method observe, or stats': 'recordTiming enableEvents',
  'recycleAfter: { tasks: 1 }': 'isolateWorkers',
  "isolation: 'thread' or 'process'": 'workerType enableWorkerThreads',
  'priority on each post': 'niceIncrement',
  'the defaults, as the pool has no such setting':
    'trackUnmanagedFds eval atomics useAtomics loadBalancer workerChoiceStrategy serialization',
};

const SHUTDOWN_OPTIONS: OptionNames<ShutdownOptions> = { drain: '', timeoutMs: 'force' };

export function checkShutdownOptions(options: ShutdownOptions): Required<ShutdownOptions> {
  const { drain = false, timeoutMs = 30_000 } = checkOptions('options', options, SHUTDOWN_OPTIONS);
  return { drain: checkBoolean('drain', drain), timeoutMs: checkDuration('timeoutMs', timeoutMs) };
}

/** A pool's options, checked and with their defaults. */
export class PoolSettings {
  readonly seams: PoolSeams;
  /** As they were given. Those that only threads need are checked by the code for threads, which a bundle may lack. */
  readonly options: ThreadPoolOptions;
  readonly name: string;
  workers: number;
  readonly maxBlockingWorkers: number;
  readonly tasksPerThread: number;
  readonly queue: 'priority' | 'fifo';
  readonly starvationMs: number;
  readonly maxQueued: number;
  readonly propagateContext: boolean;
  readonly autoStart: boolean;
  readonly onError: ThreadPoolOptions['onError'];

  /** `runner` is the pool itself, as its threads post to it. */
  constructor(
    options: ThreadPoolOptions & { [SEAMS]?: PoolSeams },
    readonly runner: RemoteTaskRunner,
  ) {
    const { queue = 'priority' } = checkOptions('options', options, POOL_OPTIONS);
    this.seams = options[SEAMS] ?? { host: platformHost };
    this.options = options;
    this.name = optional('name', options.name, checkString) ?? 'pool';
    this.workers = optional('workers', options.workers, checkCount) ?? Math.max(1, this.seams.host.parallelism());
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
