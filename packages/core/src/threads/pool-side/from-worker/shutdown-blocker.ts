import type { PoolCore } from '../../../engine/pool-core.js';
import type { AwaitedWork } from '../../../engine/pool-shutdown.js';
import type { ShutdownBehavior } from '../../../task/traits.js';
import { Backlog } from '../../wire/protocol.js';

/** Stands, in the pool's shutdown, for the tasks that runners on one worker have yet to hand over (G12). */
export class ShutdownBlocker implements AwaitedWork {
  readonly name = 'tasks posted on a thread';
  private backlog = Backlog.None;

  constructor(readonly runner: PoolCore) {}

  get isOn(): boolean {
    return this.backlog !== Backlog.None;
  }

  /** Only a drain waits for those that are not 'block', since any other shutdown would refuse them. */
  get shutdownBehavior(): ShutdownBehavior {
    return this.backlog === Backlog.Block ? 'block' : 'continue';
  }

  has(): boolean {
    return false;
  }

  /** With no argument, it joins a shutdown that has just begun. */
  update(backlog = this.backlog): void {
    const { shutdown } = this.runner;
    this.backlog = backlog;
    shutdown?.forget(this);
    if (this.isOn) shutdown?.waitFor(this);
  }
}
