import type { Port, ThreadScope } from '../../host/thread-host.js';
import { wrongArgument } from '../../task/argument-checks.js';
import { notCloneableError } from '../../task/errors.js';
import { specOf } from '../../task/task-spec.js';
import type { RemoteTaskRunner, TaskHandle, TaskOptions, ThreadTask } from '../../task/task-types.js';
import { isThreadTask } from '../../task/thread-call.js';
import {
  type PackedValues,
  packValues,
  type Reference,
  type References,
  Special,
  unpackValues,
} from '../wire/packed-values.js';
import { type MessageToPool, type RunnerName, ToPool } from '../wire/protocol.js';
import { RemoteTask } from './remote-task.js';

/** A thread's way to the pool: its messages, and its stand-ins for the callbacks and runners that live there. */
export class PoolLink implements References {
  /** Set by every message but a bare wake-up. While it is, the next outcome must follow by message too. */
  hasSpoken = false;
  /** The pool counts too. A message that it cannot read is known only by its ordinal. */
  sentCount = 0;
  /** The unended tasks that this thread has posted. */
  readonly posts = new Map<number, RemoteTask<unknown>>();
  private readonly references = new WeakMap<object, Reference>();
  private readonly collected = new FinalizationRegistry<number>((id) => this.post([ToPool.Release, id]));
  private lastOwnId = 0;

  constructor(
    readonly scope: ThreadScope,
    private readonly port: Port,
  ) {}

  /** For a message that no outcome has to stay behind. */
  post(message: MessageToPool, transferables?: readonly object[]): void {
    this.port.post(message, transferables);
    this.sentCount++;
  }

  send(message: MessageToPool): void {
    this.post(message);
    this.hasSpoken = true;
  }

  /** Sends the message that `build` makes of the packed `values`. Throws if they cannot cross. */
  sendValues(values: readonly unknown[], build: (packed: PackedValues, moved: object[]) => MessageToPool): void {
    const transferables = new Set<object>();
    const packed = packValues(values, this.scope, this, transferables);
    const moved = [...transferables];
    this.post(build(packed, moved), moved);
    this.hasSpoken = true;
  }

  unpack(values: PackedValues): unknown[] {
    return unpackValues(values, this.scope, this);
  }

  toReference(value: object): Reference | undefined {
    return this.references.get(value);
  }

  fromReference(reference: Reference): object {
    const [kind, id] = reference;
    // The pool holds the original until this function is collected, so a method that is taken off its runner counts.
    const method = kind === Special.Callback ? this.callbackFor(id) : this.postTaskFor(id);
    const standIn = kind === Special.Callback ? method : { postTask: method };
    this.references.set(standIn, reference);
    this.collected.register(method, id);
    return standIn;
  }

  /** The runner of that name, or without one, of the task that is running now. */
  referTo(name?: RunnerName): RemoteTaskRunner {
    const id = --this.lastOwnId;
    this.send([ToPool.ReferToRunner, id, name]);
    return this.fromReference([Special.Runner, id]) as RemoteTaskRunner;
  }

  private callbackFor(id: number): (...args: unknown[]) => void {
    return (...args) => {
      try {
        this.sendValues(args, (packed) => [ToPool.Call, id, packed]);
      } catch (cause) {
        throw notCloneableError('An argument of a bound callback', cause);
      }
    };
  }

  private postTaskFor(id: number): RemoteTaskRunner['postTask'] {
    return <T>(task: ThreadTask<T>, options?: TaskOptions): TaskHandle<T> => {
      if (!isThreadTask(task))
        throw wrongArgument('task', 'a thread task, since a closure cannot leave its thread', task);
      return new RemoteTask<T>(this, id, task, specOf(options));
    };
  }
}
