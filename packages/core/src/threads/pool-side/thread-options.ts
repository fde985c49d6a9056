import { threadHost as platformThreads } from '#thread-host';
import type { PoolCore } from '../../engine/pool-core.js';
import type { CommonOption } from '../../engine/pool-settings.js';
import type { Isolation, NodeOptions, ResourceLimits, ThreadHost } from '../../host/thread-host.js';
import {
  checkChoice,
  checkDuration,
  checkFunction,
  checkLimit,
  checkNumber,
  optional,
} from '../../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../../task/option-names.js';
import type { ThreadPoolOptions } from '../../task/pool-types.js';
import { checkThreadTask, type ThreadCall } from '../../task/thread-call.js';

const THREAD_OPTIONS: OptionNames<Omit<ThreadPoolOptions, CommonOption>> = {
  workers: 'maxThreads maxWorkers numWorkers threads size concurrency',
  minWorkers: 'minThreads',
  maxBestEffortWorkers: '',
  maxBlockingWorkers: '',
  killAfterMs: 'terminateTimeout',
  idleTimeoutMs: '',
  resourceLimits: '',
  spawn: '',
  tasksPerThread: 'concurrentTasksPerWorker',
  setUpThread: '',
  tearDownThread: 'teardown',
  recycleAfter: 'maxMemoryLimitBeforeRecycle',
  env: '',
  execArgv: 'nodeOptions',
  onOutput: '',
  isolation: 'runtime enableWorkerThreads',
  'the function threadModule': 'filename',
};

const RECYCLE_OPTIONS: OptionNames<NonNullable<ThreadPoolOptions['recycleAfter']>> = {
  tasks: '',
  heapMb: 'heap memory',
};

const LIMIT_OPTIONS: OptionNames<ResourceLimits & { codeRangeSizeMb?: number }> = {
  maxOldGenerationSizeMb: 'maxOldGenerationSize maxOldSpaceSize',
  maxYoungGenerationSizeMb: '',
  codeRangeSizeMb: '',
  stackSizeMb: 'stackSize',
};

function checkResourceLimits(name: string, limits: ResourceLimits): ResourceLimits {
  const checked = { ...checkOptions(name, limits, LIMIT_OPTIONS) };
  for (const [key, megabytes] of Object.entries(checked)) {
    if (megabytes !== undefined)
      checkNumber(`${name}.${key}`, megabytes, 'a finite number above 0', (n) => n > 0 && n < Infinity);
  }
  return checked;
}

/** The options of a pool that only its threads need, checked and with their defaults. */
export class ThreadOptions {
  readonly host: ThreadHost;
  readonly isolation: Isolation;
  readonly minWorkers: number;
  /** Undefined for the default, which follows `workers`. */
  readonly maxBestEffortWorkers: number | undefined;
  readonly killAfterMs: number;
  readonly idleTimeoutMs: number;
  readonly setUpThread: ThreadCall | undefined;
  readonly tearDownThread: ThreadCall | undefined;
  readonly recycleAfterTasks: number;
  readonly recycleAfterHeapMb: number;
  readonly resourceLimits: ResourceLimits | undefined;
  declare readonly env: NodeOptions['env'];
  declare readonly execArgv: NodeOptions['execArgv'];
  declare readonly createWriter: NodeOptions['createWriter'];
  readonly spawn: (() => object) | undefined;

  constructor({ settings: { workers }, host, errors }: PoolCore, options: ThreadPoolOptions) {
    const {
      isolation = 'thread',
      minWorkers = 0,
      recycleAfter = {},
    } = checkOptions('options', options, THREAD_OPTIONS);
    const { tasks = Infinity, heapMb = Infinity } = checkOptions('recycleAfter', recycleAfter, RECYCLE_OPTIONS);
    this.isolation = checkChoice('isolation', isolation, ['thread', 'process']);
    // The default of `workers` depends on the machine, and must not make a program throw on a small one.
    const max = options.workers === undefined ? Number.MAX_SAFE_INTEGER : workers;
    const allowed = `a whole number from 0 to \`workers\` (${workers})`;
    this.minWorkers = checkNumber('minWorkers', minWorkers, allowed, (n) => Number.isInteger(n) && n >= 0 && n <= max);
    this.maxBestEffortWorkers = optional('maxBestEffortWorkers', options.maxBestEffortWorkers, checkLimit);
    this.killAfterMs = optional('killAfterMs', options.killAfterMs, checkDuration) ?? 1000;
    this.idleTimeoutMs = optional('idleTimeoutMs', options.idleTimeoutMs, checkDuration) ?? 30_000;
    this.setUpThread = optional('setUpThread', options.setUpThread, checkThreadTask);
    this.tearDownThread = optional('tearDownThread', options.tearDownThread, checkThreadTask);
    this.recycleAfterTasks = checkLimit('recycleAfter.tasks', tasks);
    this.recycleAfterHeapMb = checkNumber('recycleAfter.heapMb', heapMb, 'a number above 0', (n) => n > 0);
    this.resourceLimits = optional('resourceLimits', options.resourceLimits, checkResourceLimits);
    this.spawn = optional('spawn', options.spawn, checkFunction);
    this.host = host.threads ?? platformThreads.forIsolation?.(this.isolation) ?? platformThreads;
    if (this.isolation === 'process' && this.spawn !== undefined)
      throw new TypeError("spawn makes a Worker, so it cannot be used with isolation: 'process'");
    const nodeOption = (['env', 'execArgv', 'onOutput'] as const).find((name) => options[name] !== undefined);
    if (host.threads === undefined) this.refuseWhatIsLacking(nodeOption);
    if (nodeOption !== undefined)
      Object.assign(
        this,
        platformThreads.checkNodeOptions?.(options, (error) => errors.report(error, undefined)),
      );
  }

  private refuseWhatIsLacking(nodeOption: string | undefined): void {
    const refuse = (option: string, lack: string): never => {
      throw new TypeError(`${option} works only in Node: a browser ${lack}`);
    };
    if (platformThreads.forIsolation !== undefined) return;
    if (this.isolation === 'process') refuse("isolation: 'process'", 'has no child processes');
    if (nodeOption === 'env') refuse('env', 'has no environment. Pass the values to setUpThread');
    if (nodeOption !== undefined) refuse(nodeOption, 'has no flags and no output streams');
    if (this.recycleAfterHeapMb < Infinity)
      refuse('recycleAfter.heapMb', "does not tell the size of a worker's heap. Use recycleAfter.tasks");
  }
}

const byPool = /* @__PURE__ */ new WeakMap<PoolCore, ThreadOptions>();

/** Throws if one is wrong. */
export function checkThreadOptions(pool: PoolCore): ThreadOptions {
  const { settings } = pool;
  const options = new ThreadOptions(pool, settings.options);
  settings.workers = Math.max(settings.workers, options.minWorkers);
  byPool.set(pool, options);
  return options;
}

/** A pool that was made before a bundle loaded this code has not been checked. If it is wrong, its thread tasks say so. */
export function threadOptionsOf(pool: PoolCore): ThreadOptions {
  try {
    return byPool.get(pool) ?? checkThreadOptions(pool);
  } catch (error) {
    const spawn = (): never => {
      throw error;
    };
    return new ThreadOptions(pool, { spawn });
  }
}
