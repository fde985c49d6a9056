import {
  checkBoolean,
  checkChoice,
  checkCount,
  checkDelay,
  checkDuration,
  checkSignal,
  checkString,
  optional,
  wrongArgument,
} from './argument-checks.js';
import { checkOptions, type OptionNames } from './option-names.js';
import { checkRetry, type RetryPolicy } from './retry-policy.js';
import type { TaskOptions } from './task-types.js';
import {
  PRIORITIES,
  Rank,
  SHUTDOWN_BEHAVIORS,
  type ShutdownBehavior,
  type TaskPriority,
  type TaskTraits,
} from './traits.js';

export const TRAITS: OptionNames<TaskTraits> = {
  priority: '',
  mayBlock: 'blocking',
  category: '',
  shutdownBehavior: '',
};

export const EACH_RUN_OPTIONS: OptionNames<Omit<TaskOptions, 'delayMs'>> = {
  ...TRAITS,
  name: '',
  timeoutMs: '',
  signal: 'abortSignal',
  keepAlive: 'unref',
  retry: 'retries attempts backoff',
  weight: '',
  affinity: 'computeWorkerKey',
  'the function transfer': 'transferList transfer',
};

export const TASK_OPTIONS: OptionNames<TaskOptions> = {
  ...EACH_RUN_OPTIONS,
  delayMs: '',
  'the method postRepeatingTask': 'repeat',
};

/** A post's options, checked and copied. A trait that is undefined is left to the runner. */
export class TaskSpec {
  readonly priority: TaskPriority | undefined;
  readonly rank: Rank;
  readonly mayBlock: boolean | undefined;
  readonly category: string | undefined;
  readonly shutdownBehavior: ShutdownBehavior | undefined;
  readonly name: string | undefined;
  readonly delayMs: number;
  readonly timeoutMs: number | undefined;
  readonly signal: AbortSignal | undefined;
  readonly keepAlive: boolean;
  readonly retry: RetryPolicy | undefined;
  readonly weight: number;
  readonly affinity: string | number | undefined;

  constructor(options: TaskOptions) {
    const { priority, shutdownBehavior, timeoutMs, affinity } = options;
    this.priority = priority === undefined ? undefined : checkChoice('priority', priority, PRIORITIES);
    this.rank = priority === undefined ? Rank.None : PRIORITIES.indexOf(priority);
    this.mayBlock = optional('mayBlock', options.mayBlock, checkBoolean);
    this.category = optional('category', options.category, checkString);
    this.shutdownBehavior =
      shutdownBehavior === undefined
        ? undefined
        : checkChoice('shutdownBehavior', shutdownBehavior, SHUTDOWN_BEHAVIORS);
    this.name = optional('name', options.name, checkString);
    this.delayMs = optional('delayMs', options.delayMs, checkDelay) ?? 0;
    this.timeoutMs = timeoutMs === Infinity ? undefined : optional('timeoutMs', timeoutMs, checkDuration);
    this.signal = optional('signal', options.signal, checkSignal);
    this.keepAlive = optional('keepAlive', options.keepAlive, checkBoolean) ?? true;
    this.retry = optional('retry', options.retry, checkRetry);
    this.weight = optional('weight', options.weight, checkCount) ?? 1;
    if (!/^(string|number|undefined)/.test(typeof affinity))
      throw wrongArgument('affinity', 'a string or a number', affinity);
    this.affinity = affinity;
  }
}

/** Shared by every post without options. */
export const DEFAULT_SPEC: TaskSpec = /* @__PURE__ */ new TaskSpec({});

export function specOf(
  options: TaskOptions | undefined,
  names: Readonly<Record<string, string>> = TASK_OPTIONS,
): TaskSpec {
  return options === undefined ? DEFAULT_SPEC : new TaskSpec(checkOptions('options', options, names));
}
