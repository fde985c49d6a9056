import { host as platformHost } from '#host';
import type { Host } from '../host/host.js';
import type { ResourceLimits } from '../host/thread-host.js';
import type { QueueEntry } from '../scheduler/fifo-task-queue.js';
import type { TaskScheduler, TaskSchedulerOptions } from '../scheduler/task-scheduler.js';
import {
  checkBoolean,
  checkChoice,
  checkCount,
  checkDuration,
  checkFunction,
  checkLimit,
  checkNumber,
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

function checkResourceLimits(name: string, limits: ResourceLimits): ResourceLimits {
  const checked = { ...checkObject(name, limits) };
  for (const [key, megabytes] of Object.entries(checked)) {
    if (megabytes !== undefined)
      checkNumber(`${name}.${key}`, megabytes, 'a finite number above 0', (n) => n > 0 && n < Infinity);
  }
  return checked;
}

export function checkShutdownOptions(options: ShutdownOptions): Required<ShutdownOptions> {
  const { drain = false, timeoutMs = 30_000 } = checkObject('options', options);
  return { drain: checkBoolean('drain', drain), timeoutMs: checkDuration('timeoutMs', timeoutMs) };
}

/** A pool's options, checked and with their defaults. */
export class PoolSettings {
  readonly seams: PoolSeams;
  readonly name: string;
  readonly workers: number;
  readonly maxBestEffortWorkers: number;
  readonly maxBlockingWorkers: number;
  readonly queue: 'priority' | 'fifo';
  readonly starvationMs: number;
  readonly maxQueued: number;
  readonly killAfterMs: number;
  readonly idleTimeoutMs: number;
  readonly resourceLimits: ResourceLimits | undefined;
  readonly propagateContext: boolean;
  readonly autoStart: boolean;
  readonly spawn: ThreadPoolOptions['spawn'];
  readonly onError: ThreadPoolOptions['onError'];

  constructor(options: ThreadPoolOptions & { [SEAMS]?: PoolSeams }) {
    const { queue = 'priority' } = checkObject('options', options);
    this.seams = options[SEAMS] ?? { host: platformHost };
    this.name = optional('name', options.name, checkString) ?? 'pool';
    this.workers = optional('workers', options.workers, checkCount) ?? Math.max(1, this.seams.host.parallelism());
    this.maxBestEffortWorkers =
      optional('maxBestEffortWorkers', options.maxBestEffortWorkers, checkLimit) ?? Math.max(1, this.workers - 1);
    this.maxBlockingWorkers = optional('maxBlockingWorkers', options.maxBlockingWorkers, checkLimit) ?? 16;
    this.queue = checkChoice('queue', queue, ['priority', 'fifo']);
    this.starvationMs = optional('starvationMs', options.starvationMs, checkDuration) ?? 1000;
    this.maxQueued = optional('maxQueued', options.maxQueued, checkLimit) ?? 5_000_000;
    this.killAfterMs = optional('killAfterMs', options.killAfterMs, checkDuration) ?? 1000;
    this.idleTimeoutMs = optional('idleTimeoutMs', options.idleTimeoutMs, checkDuration) ?? 30_000;
    this.resourceLimits = optional('resourceLimits', options.resourceLimits, checkResourceLimits);
    this.propagateContext = optional('propagateContext', options.propagateContext, checkBoolean) ?? true;
    this.autoStart = optional('autoStart', options.autoStart, checkBoolean) ?? true;
    this.spawn = optional('spawn', options.spawn, checkFunction);
    this.onError = optional('onError', options.onError, checkFunction);
  }
}
