import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { threadModule } from 'taskloom';

export const work = threadModule<any>(join(__dirname, 'work.cjs'), { name: 'work' });

/** Holds a real thread inside `work.hold` until it is opened. */
export class Gate {
  readonly words = new Int32Array(new SharedArrayBuffer(8));

  async reached() {
    while (Atomics.load(this.words, 0) === 0) await sleep(2);
  }

  open() {
    Atomics.store(this.words, 1, 1);
    Atomics.notify(this.words, 1);
  }
}
