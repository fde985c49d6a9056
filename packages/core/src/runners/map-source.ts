import { openSource, type SourceReader } from '../task/source-reader.js';

/** The items of a parallel loop. Those of an array or a plain generator are pulled without a promise each. */
export class MapSource<T> {
  readonly isSync: boolean;
  private iterator: Iterator<T> | undefined = undefined;
  private reader: SourceReader<T> | undefined = undefined;
  private isPulling = false;
  private isDone = false;

  constructor(private readonly items: Iterable<T> | AsyncIterable<T>) {
    const source = items as Partial<Iterable<T> & AsyncIterable<T>>;
    this.isSync = source[Symbol.asyncIterator] === undefined && source[Symbol.iterator] !== undefined;
  }

  pullSync(): IteratorResult<T, unknown> {
    // It stays so if the source throws: one that has failed is not closed.
    this.isDone = true;
    const pulled = this.openIterator().next();
    this.isDone = pulled.done === true;
    return pulled;
  }

  async pull(): Promise<IteratorResult<T, unknown>> {
    this.isPulling = true;
    let pulled: IteratorResult<T, unknown> | undefined;
    try {
      return (pulled = await this.openReader().read());
    } finally {
      this.isPulling = false;
      this.isDone = pulled === undefined || pulled.done === true;
    }
  }

  /** As leaving a `for` loop would. A generator that is working on an item closes after it, which is not waited for. */
  async close(): Promise<void> {
    if (this.isDone) return;
    if (this.isSync) this.openIterator().return?.();
    else if (!this.isPulling) await this.openReader().close();
    else this.reader!.close().catch(() => {});
  }

  private openIterator(): Iterator<T> {
    return (this.iterator ??= (this.items as Iterable<T>)[Symbol.iterator]());
  }

  private openReader(): SourceReader<T> {
    return (this.reader ??= openSource(this.items as AsyncIterable<T>));
  }
}
