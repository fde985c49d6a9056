import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc') as () => void;

/** Counts how many of the objects that it was shown are still reachable. */
export class Census {
  private readonly references: WeakRef<object>[] = [];

  track<T extends object>(object: T): T {
    this.references.push(new WeakRef(object));
    return object;
  }

  async survivors(): Promise<number> {
    // A WeakRef holds its target until the end of the turn in which it was made or read.
    await setImmediate();
    collect();
    return this.references.filter((reference) => reference.deref() !== undefined).length;
  }
}
