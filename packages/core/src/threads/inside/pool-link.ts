import type { Port, ThreadScope } from '../../host/thread-host.js';
import { wrongArgument } from '../../task/argument-checks.js';
import { currentTask } from '../../task/current-task.js';
import { notCloneableError } from '../../task/errors.js';
import { DEFAULT_SPEC, specOf, type TaskSpec } from '../../task/task-spec.js';
import { State } from '../../task/task-state.js';
import type { RemoteTaskRunner, TaskHandle, TaskOptions, ThreadTask } from '../../task/task-types.js';
import { isThreadTask, type ThreadCall } from '../../task/thread-call.js';
import type { Follower } from '../local/thread-self.js';
import {
  type Codec,
  keepParcel,
  type PackedValues,
  packParcel,
  type Parcel,
  type Reference,
  type References,
  Remote,
} from '../wire/parcel.js';
import { type MessageToPool, type RunnerName, ToPool } from '../wire/protocol.js';
import { RemoteTask } from './remote-task.js';

/** A class, since only instances and functions are looked up among the references. */
class RunnerStandIn implements RemoteTaskRunner {
  constructor(readonly postTask: RemoteTaskRunner['postTask']) {}
}

type Ask = (...args: unknown[]) => Promise<unknown>;

/** Asking gives the next item, or at the end rejects with nothing. Asking with `true` closes the source. */
class SourceStandIn implements AsyncIterable<unknown> {
  constructor(private readonly ask: Ask) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<unknown, void> {
    try {
      for (;;) yield await this.ask();
    } catch (error) {
      if (error !== undefined) throw error;
    } finally {
      await this.ask(true);
    }
  }
}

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
    private readonly codec: Codec,
  ) {}

  /** The number by which the pool knows the running task. */
  get taskNumber(): number | undefined {
    return (currentTask() as { number?: number } | undefined)?.number;
  }

  /** For a message that no outcome has to stay behind. */
  post(message: MessageToPool, transferables?: readonly object[]): void {
    this.port.post(message, transferables);
    this.sentCount++;
  }

  /** For a parcel without attachments, when another message will soon follow. */
  sendSoon(parcel: Parcel, build: (packed: PackedValues) => MessageToPool): void {
    const { port } = this;
    (port.postSoon ?? port.post)(build(packParcel(keepParcel(parcel), this, [])));
    this.sentCount++;
  }

  send(message: MessageToPool): void {
    this.post(message);
    this.hasSpoken = true;
  }

  /** Good until the next call. Throws if reading the values does. */
  encode(values: readonly unknown[], moved?: readonly object[]): Parcel {
    return this.codec.encode(values, this, moved);
  }

  /** Sends the message that `build` makes of the parcel. Throws if that cannot cross. */
  sendParcel(parcel: Parcel, build: (packed: PackedValues) => MessageToPool): void {
    const transferables: object[] = [];
    this.post(build(packParcel(keepParcel(parcel), this, transferables)), transferables);
    this.hasSpoken = true;
  }

  sendValues(values: readonly unknown[], build: (packed: PackedValues) => MessageToPool): void {
    this.sendParcel(this.encode(values), build);
  }

  /** Throws an UnreadableValues. */
  unpack(values: PackedValues): unknown[] {
    return this.codec.fromMessage(values, this);
  }

  /** For values that nobody will read. */
  discard([, , references = []]: PackedValues): void {
    for (const [, id] of references) this.post([ToPool.Release, id]);
  }

  isRemote(value: object): boolean {
    return this.references.has(value);
  }

  toReference(value: object): Reference {
    return this.references.get(value)!;
  }

  fromReference(reference: Reference): object {
    const [kind, id] = reference;
    // The pool holds the original until this function is collected, so a method that is taken off its runner counts.
    const method =
      kind === Remote.Callback ? this.callbackFor(id) : kind === Remote.Runner ? this.postTaskFor(id) : this.askFor(id);
    const StandIn = kind === Remote.Runner ? RunnerStandIn : kind === Remote.Source ? SourceStandIn : undefined;
    const standIn = StandIn ? new StandIn(method as never) : method;
    this.references.set(standIn, reference);
    this.collected.register(method, id);
    return standIn;
  }

  /** The runner of that name, or of the running task with that number. */
  referTo(nameOrNumber: RunnerName | number): RemoteTaskRunner {
    const id = --this.lastOwnId;
    this.send([ToPool.ReferToRunner, id, nameOrNumber]);
    return this.fromReference([Remote.Runner, id]) as RemoteTaskRunner;
  }

  forward(call: ThreadCall, spec: TaskSpec, follower: Follower): RemoteTask<unknown> {
    return new RemoteTask(this, undefined, call, spec, follower);
  }

  private callbackFor(id: number): (...args: unknown[]) => void {
    return (...args) => {
      try {
        this.sendValues(args, (packed) => [ToPool.Call, id, packed, this.taskNumber]);
      } catch (cause) {
        throw notCloneableError('An argument of a bound callback', cause);
      }
    };
  }

  private askFor(id: number): Ask {
    return (...args) =>
      new Promise((resolve, reject) => {
        const call = { target: { taskName: 'bound call' }, args } as unknown as ThreadCall;
        new RemoteTask(this, id, call, DEFAULT_SPEC, (state, result) =>
          (state === State.Completed ? resolve : reject)(result),
        );
      });
  }

  private postTaskFor(id: number): RemoteTaskRunner['postTask'] {
    return <T>(task: ThreadTask<T>, options?: TaskOptions): TaskHandle<T> => {
      if (!isThreadTask(task))
        throw wrongArgument('task', 'a thread task, since a closure cannot leave its thread', task);
      const spec = specOf(options);
      const { when } = (options as { retry?: { when?: unknown } } | undefined)?.retry ?? {};
      if (when !== undefined)
        throw wrongArgument('retry.when', 'left out of a post from a thread, since a function cannot cross', when);
      return new RemoteTask<T>(this, id, task, spec);
    };
  }
}
