// What the caller and its thread share. A call whose values fit the memory needs no message either way.
import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import {
  byteCodec,
  host,
  keepParcel,
  type KnownTarget,
  movable,
  NO_REFERENCES,
  nodePlatform,
  type PackedError,
  type PackedValues,
  packParcel,
  type Parcel,
  type Terminals,
} from '#thread-side';

/** Where the one call is. The caller sets Asked, and the thread the rest. */
export const enum Stage {
  Asked = 1,
  Loading,
  Running,
  Done,
}

export const enum Field {
  Stage,
  TargetId,
  TaskId,
  /** Set while the thread is in its event loop, where only a message wakes it. */
  ThreadSleeps,
  /** Set by either end once it has posted to the other. */
  MailForThread,
  MailForCaller,
  /** Set if there is a core for each end. */
  MaySpin,
}

/** A target comes with the first call to it, and arguments if they are not in the memory. */
export type MessageToThread = ['target', id: number, target: KnownTarget] | ['arguments', values: PackedValues];

export type MessageToCaller =
  | ['output', stream: 'stdout' | 'stderr', chunk: string | Uint8Array]
  | ['returned', result: PackedValues]
  | ['threw', error: PackedError]
  | ['exit', code: number, uncaught: PackedError | undefined];

export interface ThreadData {
  readonly memory: SharedArrayBuffer;
  readonly port: MessagePort;
  /** Never used. It closes when the thread ends, however that does. */
  readonly lifeline: MessagePort;
  readonly terminals: Terminals;
}

const START_TIME_AT = 32;
const VALUES_AT = 64;
/** The codec leaves more flat data than 256 kB to a message anyway. */
export const MEMORY_BYTES = 320 * 1024;

const SPIN_MS = 0.05;
const MAX_SKIPPED_SPINS = 128;

const NO_FUNCTIONS = {
  ...NO_REFERENCES,
  isRemote(value: object): boolean {
    if (typeof value !== 'function') return false;
    throw new TypeError('runSync() carries no function, not even a bound one, since its caller is blocked');
  },
};

/** One end of it. */
export class Channel {
  readonly words: Int32Array;
  /** When the task's own code began, on the clock that threads have in common. */
  readonly startTime: Float64Array;
  private readonly bytes: Uint8Array;
  private readonly codec: ReturnType<typeof byteCodec>;
  private skipsAfterMiss = 0;
  private skips = 0;

  constructor(
    memory: SharedArrayBuffer,
    private readonly port: MessagePort,
  ) {
    this.words = new Int32Array(memory, 0, START_TIME_AT / 4);
    this.startTime = new Float64Array(memory, START_TIME_AT, 1);
    this.bytes = new Uint8Array(memory);
    this.codec = byteCodec(nodePlatform, this.bytes);
  }

  get stage(): Stage {
    return Atomics.load(this.words, Field.Stage);
  }

  set stage(stage: Stage) {
    Atomics.store(this.words, Field.Stage, stage);
  }

  /** Good until the next call. Throws if the values cannot cross. */
  encode(values: readonly unknown[], moved?: readonly object[]): Parcel {
    return this.codec.encode(values, NO_FUNCTIONS, moved);
  }

  /** Puts the values in the memory, or else returns them for a message and adds what is to move with that. */
  put(parcel: Parcel, transferables: object[]): PackedValues | undefined {
    if (parcel.attachments !== undefined || parcel.copies !== undefined || VALUES_AT + parcel.size > MEMORY_BYTES)
      return packParcel(keepParcel(parcel), NO_REFERENCES, transferables);
    this.bytes.set(parcel.bytes.subarray(0, parcel.size), VALUES_AT);
    return undefined;
  }

  /** The values of a message, or without one those in the memory. Throws an error whose `cause` says why it cannot. */
  take(packed: PackedValues | undefined): unknown[] {
    return packed === undefined ? this.codec.fromBoard(VALUES_AT) : this.codec.fromMessage(packed, NO_REFERENCES);
  }

  post(flag: Field, message: MessageToThread | MessageToCaller, transferables: object[] = []): void {
    this.port.postMessage(message, movable(transferables));
    Atomics.store(this.words, flag, 1);
  }

  /** Whether anything has been posted since the last look. */
  hasMail(flag: Field): boolean {
    return Atomics.exchange(this.words, flag, 0) === 1;
  }

  /** Throws for a message that cannot be rebuilt. */
  receive<T>(): T | undefined {
    return receiveMessageOnPort(this.port)?.message as T | undefined;
  }

  wake(): void {
    Atomics.notify(this.words, Field.Stage);
  }

  /** Blocks for up to `ms`, or until it is woken. Returns whether the call is at that stage. */
  waitFor(wanted: Stage, ms: number): boolean {
    for (let stage; (stage = this.stage) !== wanted;) {
      if (Atomics.wait(this.words, Field.Stage, stage, ms) !== 'not-equal') return this.stage === wanted;
    }
    return true;
  }

  /** Waiting in a loop saves each end a sleep, which is most of a short call. Each miss makes the next try rarer. */
  spinFor(wanted: Stage): boolean {
    // This is no sign that spinning pays: where the two share a core, waking the other end runs it at once.
    if (this.stage === wanted) return true;
    if (this.words[Field.MaySpin] === 0 || this.skips-- > 0) return false;
    const giveUpAt = host.now() + SPIN_MS;
    do {
      for (let looks = 0; looks < 32; looks++) {
        if (this.stage !== wanted) continue;
        this.skips = this.skipsAfterMiss = 0;
        return true;
      }
    } while (host.now() < giveUpAt);
    this.skips = this.skipsAfterMiss;
    this.skipsAfterMiss = Math.min(2 * this.skipsAfterMiss + 1, MAX_SKIPPED_SPINS);
    return false;
  }
}

export const sharedNow = (): number => host.now() + nodePlatform.clockOffset;
