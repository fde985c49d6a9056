import type { Host } from '../../../host/host.js';
import type { Port, ThreadPlatform } from '../../../host/thread-host.js';
import { type Reference, type References, Remote } from '../../wire/parcel.js';
import { ToThread } from '../../wire/protocol.js';
import { NAMED_RUNNER, remoteKindOf } from './lives-here.js';

/** How far this thread's memory may grow before the other is asked to collect. */
const GROWTH_BYTES = 24 * 2 ** 20;
/** Where memory cannot be measured, what a callback is taken to hold. */
const GUESSED_BYTES = 128 * 1024;
/** Measuring takes microseconds, so a burst of references is measured only this often. */
const MEASURE_EVERY_MS = 1;

/**
 * The callbacks and runners that one thread can reach. Each is held until the thread has collected its stand-in.
 * A stand-in is tiny, and what it keeps alive here may not be. So the thread, left alone, might never see a reason
 * to collect, and is given one when memory grows here.
 */
export class ReferenceTable implements References {
  /** Ids that the thread chose itself are negative. */
  readonly referred = new Map<number, object>();
  lastId = 0;
  /** The least memory in use since the thread was last asked. */
  private floor = Infinity;
  private measuredAt = -Infinity;

  constructor(
    private readonly port: Port,
    private readonly clock: Host,
    private readonly platform: ThreadPlatform,
  ) {}

  isRemote(value: object): boolean {
    try {
      return remoteKindOf(value) !== undefined || NAMED_RUNNER in value;
    } catch {
      // A proxy that throws for a key that it does not know.
      return false;
    }
  }

  toReference(value: object): Reference {
    this.referred.set(++this.lastId, value);
    this.watchMemory();
    return [remoteKindOf(value) ?? Remote.Runner, this.lastId];
  }

  fromReference([, id]: Reference): unknown {
    return this.referred.get(id);
  }

  /** Forgets the references that were made for a message that was not sent. */
  releaseAfter(id: number): void {
    for (let each = id + 1; each <= this.lastId; each++) this.referred.delete(each);
  }

  private watchMemory(): void {
    const now = this.clock.now();
    if (now - this.measuredAt < MEASURE_EVERY_MS) return;
    this.measuredAt = now;
    const used = this.platform.heldBytes?.() ?? this.referred.size * GUESSED_BYTES;
    this.floor = Math.min(this.floor, used);
    if (used - this.floor < GROWTH_BYTES) return;
    this.floor = used;
    this.port.post([ToThread.Collect]);
  }
}
