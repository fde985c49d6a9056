import { abortableWait } from '../../task/abort-subscription.js';
import { wrongArgument } from '../../task/argument-checks.js';
import { notCloneableError, quote } from '../../task/errors.js';
import { STREAM_WINDOW } from '../../task/thread-call.js';
import { ToPool } from '../wire/protocol.js';
import type { PoolLink } from './pool-link.js';
import type { RunningTask } from './running-task.js';

/** Sends a generator's items to the pool, no faster than they are read. */
export class StreamProducer {
  private credit = STREAM_WINDOW;
  private onCredit: (() => void) | undefined = undefined;

  constructor(
    readonly task: RunningTask,
    private readonly link: PoolLink,
  ) {}

  addCredit(items: number): void {
    this.credit += items;
    this.onCredit?.();
  }

  /** Leaving the loop by a throw runs the generator's `finally`. */
  async run(source: unknown): Promise<void> {
    const { task } = this;
    const items = (await source) as AsyncIterable<unknown> | undefined;
    if (!(Symbol.asyncIterator in Object(items) || Symbol.iterator in Object(items))) {
      throw wrongArgument(
        `The result of streamed task ${quote(task.name)}`,
        'an iterable, as a generator gives',
        items,
      );
    }
    for await (const item of items!) {
      task.throwIfAborted();
      try {
        this.link.sendValues([item], (packed) => [ToPool.Item, packed]);
      } catch (cause) {
        throw notCloneableError(`An item of task ${quote(task.name)}`, cause);
      }
      if (--this.credit === 0) await this.waitForCredit();
    }
  }

  private async waitForCredit(): Promise<void> {
    // Reading the signal can take in the messages that wait, and the credit may be among them.
    const { signal } = this.task;
    if (this.credit === 0) await abortableWait(signal, (resolve) => void (this.onCredit = resolve));
    this.onCredit = undefined;
  }
}
