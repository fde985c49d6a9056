import { openSource, type PostedTask, type SourceReader } from '#core';
import type { SequencedTaskRunner } from 'taskloom';

/**
 * Turns a source's chunks into tasks. It reads the next when the task of the last has returned, so a
 * slow reader, or a loop that is not running, slows the source.
 */
export class SourceWatch<C> implements Disposable {
  private readonly reader: SourceReader<C>;
  /** Aborted when nothing more is to be delivered. It cancels no task that has begun. */
  private readonly over = new AbortController();
  private readonly report: (error: unknown) => void;

  constructor(
    private readonly runner: SequencedTaskRunner,
    source: AsyncIterable<C>,
    private readonly onData: (chunk: C) => unknown,
    private readonly onEnd: ((error?: unknown) => unknown) | undefined,
  ) {
    const { errors } = runner.pool.core;
    this.report = (error) => errors.report(error, undefined);
    this.reader = openSource(source);
    void this.pump();
    runner.waitShutdown({ signal: this.over.signal }).then(
      () => this.abandon(),
      () => {},
    );
  }

  private get isOver(): boolean {
    return this.over.signal.aborted;
  }

  [Symbol.dispose](): void {
    if (this.isOver) return;
    this.over.abort();
    this.reader.close().catch(this.report);
  }

  private async pump(): Promise<void> {
    let ending: [error?: unknown] = [];
    try {
      for (let item = await this.reader.read(); !item.done; item = await this.reader.read()) {
        const { value } = item;
        await this.deliver(this.onData.name || 'onData', () => this.onData(value));
        if (this.isOver) return;
      }
    } catch (error) {
      ending = [error];
    }
    await this.deliver('onEnd', () => {
      this.over.abort();
      if (this.onEnd === undefined && ending.length > 0) throw ending[0];
      return this.onEnd?.(...ending);
    });
  }

  /** Resolves when the task has gone. Nobody awaits its handle, so what it throws goes to `onError`. */
  private deliver(name: string, callback: () => unknown): Promise<void> | void {
    if (this.isOver) return;
    if (this.runner.isClosed) return this.abandon();
    const task = this.runner.postTask(() => (this.isOver ? undefined : callback()), { name }) as PostedTask;
    if (task.hasEnded) return this.abandon(task.error);
    return new Promise((resolve) => task.watch({ onFinished: () => resolve() }));
  }

  /** The loop takes no more tasks. Whoever waits for the end must still hear of it. */
  private abandon(reason: unknown = this.runner.binding.core.closedError()): void {
    if (this.isOver) return;
    this[Symbol.dispose]();
    new Promise<void>((resolve) => this.runner.binding.core.live.afterAll(resolve))
      .then(() => this.onEnd?.(reason))
      .catch(this.report);
  }
}
