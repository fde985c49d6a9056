import { monitorEventLoopDelay } from 'node:perf_hooks';
import { bytesOf, type RawPath } from './file-names.js';
import type { FolderIndex } from './folder-index.js';
import { print, showProgress } from './terminal.js';

/** A file costs about as much to open and report as this many bytes do to gzip. */
const BYTES_PER_FILE = 4096;
const UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

const numbers = new Intl.NumberFormat('en');
const count = (amount: number, noun: string): string => `${numbers.format(amount)} ${noun}${amount === 1 ? '' : 's'}`;
const row = (label: string, text: string): void => print(`  ${label.padEnd(15)}${text}`);

function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), UNITS.length - 1);
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${UNITS[power]}`;
}

/** What the user sees of a run, and the clocks behind it. */
export class Report {
  urgent: { waitedMs: number; filesLeft: number } | undefined;
  private readonly startedAt = performance.now();
  private readonly stalls = monitorEventLoopDelay({ resolution: 1 });

  constructor(
    private readonly index: FolderIndex,
    folder: RawPath,
    workers: number,
  ) {
    print(`Indexing ${bytesOf(folder).toString()} on ${count(workers, 'thread')}`);
    this.stalls.enable();
  }

  drawProgress(): void {
    const { files, found, done } = this.index;
    const fraction = (done.bytes + done.files * BYTES_PER_FILE) / (found.bytes + files.length * BYTES_PER_FILE || 1);
    const ofFiles = `${numbers.format(done.files)} of ${count(files.length, 'file')}`;
    showProgress(fraction, `${ofFiles}, ${size(done.bytes)} of ${size(found.bytes)}`);
  }

  printSummary(isComplete: boolean): void {
    const { indexed, found, unreadable } = this.index;
    const seconds = (performance.now() - this.startedAt) / 1000;
    const ratio = indexed.bytes === 0 ? '' : ` (${Math.round((100 * indexed.gzippedBytes) / indexed.bytes)}%)`;
    this.stalls.disable();

    print(`${isComplete ? 'Done in' : 'Interrupted after'} ${seconds.toFixed(2)} s`);
    row('Files', numbers.format(indexed.files));
    if (unreadable > 0) row('Unreadable', numbers.format(unreadable));
    if (found.special > 0) row('Skipped', `${numbers.format(found.special)} (links and special files)`);
    row('Size', `${size(indexed.bytes)} (${count(indexed.bytes, 'byte')})`);
    row('Gzipped', size(indexed.gzippedBytes) + ratio);
    row('Throughput', `${size(indexed.bytes / seconds)}/s, ${count(Math.round(indexed.files / seconds), 'file')}/s`);
    if (this.urgent !== undefined) {
      const { waitedMs, filesLeft } = this.urgent;
      row('Urgent task', `waited ${waitedMs.toFixed(1)} ms for its result, ahead of ${count(filesLeft, 'file')}`);
    }
    row('Longest stall', `${(this.stalls.max / 1e6).toFixed(1)} ms of the event loop`);
  }
}
