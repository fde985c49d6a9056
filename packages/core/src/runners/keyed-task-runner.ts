import type { PostedTask } from '../engine/posted-task.js';
import type { RunnerCore } from '../engine/runner-core.js';
import { Sequence } from '../engine/sequence.js';
import { checkLimit, optional } from '../task/argument-checks.js';
import { specOf } from '../task/task-spec.js';
import type { RemoteTaskRunner, TaskHandle, TaskOptions } from '../task/task-types.js';
import { checkTask } from '../task/thread-call.js';
import { bindRunner, CONCURRENT_OPTIONS } from './bind-runner.js';
import { PostingRunner } from './posting-runner.js';
import { RunnerControls } from './runner-controls.js';
import type { RunnerOptions, Task } from './task-runner.js';

/** The sequence of one key. It leaves its runner's map with its last task, delayed ones included. */
class KeySequence<K> extends Sequence {
  private tasks = 0;

  constructor(
    core: RunnerCore,
    private readonly owner: KeyedTaskRunner<K>,
    private readonly key: K,
  ) {
    super(core, undefined);
  }

  override get facade(): RemoteTaskRunner {
    return (this.ownFacade ??= new KeyRunner(this.owner, this.key));
  }

  override retain(): void {
    this.tasks++;
  }

  override release(task: PostedTask, wasOffered: boolean): void {
    super.release(task, wasOffered);
    if (--this.tasks === 0) this.owner.sequencesOn(this.runner).delete(this.key);
  }
}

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
    return true;
  }
}

/**
 * A sequence for each key: tasks of one key run in order, and those of different keys side by side. Keys are
 * compared as a Map compares them, and one with no work holds no memory. Limits apply to all keys together.
 */
export class KeyedTaskRunner<K = string> extends RunnerControls {
  private readonly sequences = new WeakMap<RunnerCore, Map<K, Sequence>>();

  constructor(options: RunnerOptions & { maxConcurrency?: number } = {}) {
    super(bindRunner(options, 'keyed', CONCURRENT_OPTIONS));
    this.binding.settings.maxConcurrency = optional('maxConcurrency', options.maxConcurrency, checkLimit) ?? Infinity;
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
    if (sequence === undefined) sequences.set(key, (sequence = new KeySequence(core, this, key)));
    return sequence;
  }
}
