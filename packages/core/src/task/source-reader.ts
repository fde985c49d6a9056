import { wrongArgument } from './argument-checks.js';

/** Reads a stream, a socket or any other async iterable, an item at a time. */
export interface SourceReader<T> {
  /** Once the reader is closed, a failure of the source counts as its end. */
  read(): Promise<IteratorResult<T, unknown>>;
  /** Closes the source as leaving a `for await` loop would, but without waiting for the item that is being read. */
  close(): Promise<void>;
}

type Source<T> = AsyncIterable<T> & Partial<Pick<ReadableStream<T>, 'getReader'> & { destroy(): void; pipe: unknown }>;

export function checkSource<T>(name: string, value: AsyncIterable<T>, allowed: string): AsyncIterable<T> {
  const source = value as Partial<Source<T>> | undefined;
  if (typeof (source?.[Symbol.asyncIterator] ?? source?.getReader) === 'function') return value;
  throw wrongArgument(name, allowed, value);
}

export function openSource<T>(source: AsyncIterable<T>): SourceReader<T> {
  const iterator = iteratorOf(source);
  let isClosed = false;
  return {
    async read() {
      try {
        return await iterator.next();
      } catch (error) {
        if (isClosed) return { done: true, value: undefined };
        throw error;
      }
    },
    async close() {
      isClosed = true;
      await iterator.return?.();
    },
  };
}

/** A stream's own iterator puts `return` behind a pending `next`, so it would leave a quiet stream open for ever. */
function iteratorOf<T>(source: Source<T>): { next(): Promise<IteratorResult<T, unknown>>; return?(): unknown } {
  if (typeof source.getReader === 'function') {
    const reader = source.getReader();
    return { next: () => reader.read() as Promise<IteratorResult<T>>, return: () => reader.cancel() };
  }
  const iterator = source[Symbol.asyncIterator]();
  if (typeof source.pipe !== 'function' || typeof source.destroy !== 'function') return iterator;
  return { next: () => iterator.next(), return: () => (source.destroy!(), iterator.return?.()) };
}
