import { appendFileSync, closeSync, fsyncSync, ftruncateSync, openSync, readFileSync } from 'node:fs';

/** A map that survives restarts, as a log of JSON lines. Every call blocks, which keeps it this simple. */
export class Store {
  private readonly file: number;
  private readonly values: Map<string, number>;

  constructor(path: string) {
    this.file = openSync(path, 'a+');
    const log = readFileSync(this.file);
    // A crash may have left half a line, whose write was never confirmed.
    const wholeLines = log.subarray(0, log.lastIndexOf('\n') + 1);
    const lines = wholeLines.toString().split('\n').slice(0, -1);
    this.values = new Map(lines.map((line) => JSON.parse(line) as [string, number]));
    ftruncateSync(this.file, wholeLines.length);
  }

  get(key: string): number {
    return this.values.get(key) ?? 0;
  }

  /** Returns the new value, once that is on the disk. */
  add(key: string, amount: number): number {
    const value = this.get(key) + amount;
    appendFileSync(this.file, `${JSON.stringify([key, value])}\n`);
    fsyncSync(this.file);
    this.values.set(key, value);
    return value;
  }

  [Symbol.dispose](): void {
    closeSync(this.file);
  }
}
