import type { PoolCore } from '../../../engine/pool-core.js';
import type { AwaitedWork } from '../../../engine/pool-shutdown.js';
import type { ShutdownBehavior } from '../../../task/traits.js';
import { Hold } from '../../wire/protocol.js';

/** Stands, in the pool's shutdown, for the tasks that runners on one thread have yet to hand over (G12). */
export class ThreadHold implements AwaitedWork {
  readonly name = 'tasks posted on a thread';
  readonly runner: AwaitedWork['runner'];
  private hold = Hold.None;

  constructor(private readonly pool: PoolCore) {
    this.runner = pool;
  }

  get isOn(): boolean {
    return this.hold !== Hold.None;
  }

  /** Only a drain waits for those that are not 'block', since any other shutdown would refuse them. */
  get shutdownBehavior(): ShutdownBehavior {
    return this.hold === Hold.Block ? 'block' : 'continue';
  }

  has(): boolean {
    return false;
  }

  set(hold: Hold): void {
    this.hold = hold;
    this.pool.shutdown?.forget(this);
    this.joinShutdown();
  }

  joinShutdown(): void {
    if (this.isOn) this.pool.shutdown?.waitFor(this);
  }
}
