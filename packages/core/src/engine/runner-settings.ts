import {
  checkChoice,
  checkCount,
  checkInterval,
  checkLimit,
  checkObject,
  checkString,
  optional,
  wrongArgument,
} from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import { TaskSpec } from '../task/task-spec.js';
import {
  DEFAULT_TRAITS,
  PRIORITIES,
  type Rank,
  type ResolvedTraits,
  type TaskPriority,
  type TaskTraits,
  withTraits,
} from '../task/traits.js';

export interface RateLimit {
  readonly count: number;
  readonly perMs: number;
}

const RATE_OPTIONS: OptionNames<RateLimit> = { count: 'max limit intervalCap', perMs: 'duration interval' };

export function checkRateLimit(name: string, limit: RateLimit): RateLimit {
  const { count, perMs } = checkOptions(name, limit, RATE_OPTIONS);
  return Object.freeze({ count: checkCount(`${name}.count`, count), perMs: checkInterval(`${name}.perMs`, perMs) });
}

/** The part of RunnerOptions that the engine reads. */
interface GivenSettings extends TaskTraits {
  name?: string;
  metadata?: Record<string, unknown>;
  maxQueued?: number;
  overflow?: 'reject' | 'drop-oldest';
  rateLimit?: RateLimit;
}

/** A runner's checked options and its switches: all that stays the same when the global pool changes under it. */
export class RunnerSettings {
  name: string;
  traits: ResolvedTraits;
  rank: Rank;
  readonly metadata: Record<string, unknown>;
  readonly maxQueued: number;
  readonly dropsOldest: boolean;
  rateLimit: RateLimit | undefined;
  maxConcurrency = Infinity;
  /** Its thread tasks run on one thread of its own. */
  hasOwnThread = false;
  isPaused = false;
  isShutDown = false;

  constructor(options: GivenSettings, defaultName: string) {
    const { priority, mayBlock, category, shutdownBehavior, overflow = 'reject' } = options;
    this.name = optional('name', options.name, checkString) ?? defaultName;
    this.traits = withTraits(DEFAULT_TRAITS, new TaskSpec({ priority, mayBlock, category, shutdownBehavior }));
    this.rank = PRIORITIES.indexOf(this.traits.priority);
    this.metadata = { ...optional('metadata', options.metadata, checkObject) };
    this.maxQueued = optional('maxQueued', options.maxQueued, checkLimit) ?? Infinity;
    this.dropsOldest = checkChoice('overflow', overflow, ['reject', 'drop-oldest']) === 'drop-oldest';
    this.rateLimit = optional('rateLimit', options.rateLimit, checkRateLimit);
  }

  /** The error for a post whose weight could never fit. */
  weightError({ weight }: TaskSpec): Error | undefined {
    const most = Math.min(this.maxConcurrency, this.rateLimit?.count ?? Infinity);
    const limit = most === this.maxConcurrency ? 'maxConcurrency' : 'rateLimit.count';
    return weight > most ? wrongArgument('weight', `at most the runner's ${limit}, ${most}`, weight, true) : undefined;
  }

  checkWeight(spec: TaskSpec): TaskSpec {
    const error = spec.weight > 1 && this.weightError(spec);
    if (error) throw error;
    return spec;
  }

  setPriority(priority: TaskPriority): void {
    this.rank = PRIORITIES.indexOf(checkChoice('priority', priority, PRIORITIES));
    this.traits = withTraits(this.traits, { priority });
  }
}
