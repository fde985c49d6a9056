import type { PostedTask } from '../engine/posted-task.js';
import type { RunnerCore } from '../engine/runner-core.js';
import type { Sequence } from '../engine/sequence.js';
import { checkLimit, optional } from '../task/argument-checks.js';
import type { OptionNames } from '../task/option-names.js';
import { specOf } from '../task/task-spec.js';
import type { TaskHandle, TaskOptions } from '../task/task-types.js';
import { checkTask } from '../task/thread-call.js';
import { bindRunner, CONCURRENT_OPTIONS } from './bind-runner.js';
import { type KeyOwner, KeySequence, LimitedKey } from './key-sequence.js';
import { PostingRunner } from './posting-runner.js';
import { RunnerControls } from './runner-controls.js';
import type { RunnerOptions, Task } from './task-runner.js';

/** The options of a {@link KeyedTaskRunner}. */
export interface KeyedRunnerOptions extends RunnerOptions {
  /** Over all keys. Default: no limit. */
  maxConcurrency?: number;
  /** Default 1. Above that, a key's tasks start in order and may overlap. */
  maxConcurrencyPerKey?: number;
  /** How many tasks of one key may wait to start. `overflow` then applies within that key. Default: no limit. */
  maxQueuedPerKey?: number;
}

const KEYED_OPTIONS: OptionNames<KeyedRunnerOptions> = /* @__PURE__ */ Object.assign({}, CONCURRENT_OPTIONS, {
  maxConcurrencyPerKey: 'concurrencyPerKey perKeyConcurrency maxConcurrentPerKey groupConcurrency',
  maxQueuedPerKey: 'maxQueuePerKey highWater',
});

/** What a keyed task sees as `context.runner`. It posts to the task's key; its controls are the whole runner's. */
class KeyRunner<K> extends PostingRunner {
  constructor(
    private readonly owner: KeyedTaskRunner<K>,
    private readonly key: K,
  ) {
    super(owner.binding);
  }

  override taskSource(core: RunnerCore = this.binding.core): Sequence {
    return this.owner.sequenceFor(core, this.key);
  }

  override peekSource(core: RunnerCore): Sequence | undefined {
    return this.owner.sequencesOn(core).get(this.key);
  }

  protected override get isSequenced(): boolean {
    return this.owner.keys.maxConcurrencyPerKey === 1;
  }
}

/**
 * A sequence for each key: tasks of one key run in order, and those of different keys side by side. Keys are
 * compared as a Map compares them, and one with no work holds no memory. Keys take turns, so one with a backlog
 * cannot hold up one that has just posted.
 */
export class KeyedTaskRunner<K = string> extends RunnerControls {
  private readonly sequences = new WeakMap<RunnerCore, Map<K, Sequence>>();
  /** @internal */
  readonly keys: KeyOwner<K>;

  constructor(options: KeyedRunnerOptions = {}) {
    super(bindRunner(options, 'keyed', KEYED_OPTIONS));
    this.binding.settings.maxConcurrency = optional('maxConcurrency', options.maxConcurrency, checkLimit) ?? Infinity;
    this.keys = {
      maxConcurrencyPerKey: optional('maxConcurrencyPerKey', options.maxConcurrencyPerKey, checkLimit) ?? 1,
      maxQueuedPerKey: optional('maxQueuedPerKey', options.maxQueuedPerKey, checkLimit) ?? Infinity,
      facadeFor: (key) => new KeyRunner(this, key),
      forget: (core, key) => this.sequencesOn(core).delete(key),
    };
  }

  /** How many keys have a task that is delayed, queued or running. */
  get activeKeys(): number {
    const core = this.binding.existingCore;
    return core === undefined ? 0 : this.sequencesOn(core).size;
  }

  /** Runs `task` after the earlier tasks of `key`. */
  postTask<T>(key: K, task: Task<T>, options?: TaskOptions): TaskHandle<T> {
    const body = checkTask('task', task);
    const spec = this.binding.settings.checkWeight(specOf(options));
    const { core } = this.binding;
    const posted = core.create(body, spec, this.sequenceFor(core, key));
    core.submit(posted, spec.delayMs);
    return posted as PostedTask<T>;
  }

  /** @internal */
  sequencesOn(core: RunnerCore): Map<K, Sequence> {
    let sequences = this.sequences.get(core);
    if (sequences === undefined) this.sequences.set(core, (sequences = new Map()));
    return sequences;
  }

  /** @internal */
  sequenceFor(core: RunnerCore, key: K): Sequence {
    const sequences = this.sequencesOn(core);
    let sequence = sequences.get(key);
    if (sequence !== undefined) return sequence;
    const { keys } = this;
    const hasLimits = keys.maxConcurrencyPerKey > 1 || keys.maxQueuedPerKey < Infinity;
    sequences.set(key, (sequence = new (hasLimits ? LimitedKey : KeySequence)(core, keys, key)));
    return sequence;
  }
}
