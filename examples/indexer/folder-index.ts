import type { Outcome } from 'taskloom';
import type { Digest } from './digest.js';
import { bytesOf, type RawPath, reasonOf } from './file-names.js';
import { warn } from './terminal.js';
import type { Entry } from './walk.js';

export interface IndexedFile {
  readonly name: RawPath;
  readonly bytes: number;
  sha256?: string;
}

const LINES_PER_WRITE = 1000;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r' };

/** sha256sum marks a line whose name is escaped with a backslash, and takes "-" for its standard input. */
function checksumLine({ name, sha256 }: IndexedFile): RawPath {
  const escaped = name.replace(/[\\\n\r]/g, (character) => ESCAPES[character]);
  return `${escaped === name ? '' : '\\'}${sha256}  ${name === '-' ? './-' : escaped}\n`;
}

/** The files of a folder and their totals. Plain fields: only the UI runner changes them. */
export class FolderIndex {
  readonly files: IndexedFile[] = [];
  readonly found = { bytes: 0, special: 0 };
  readonly indexed = { files: 0, bytes: 0, gzippedBytes: 0 };
  /** Indexed, or given up on. */
  readonly done = { files: 0, bytes: 0 };
  unreadable = 0;

  add(entries: Entry[]): void {
    for (const entry of entries) {
      if (entry.kind === 'special') this.found.special++;
      else if (entry.kind === 'unreadable') this.giveUp(entry.name, entry.reason);
      else {
        this.files.push(entry);
        this.found.bytes += entry.bytes;
      }
    }
  }

  record(file: IndexedFile, outcome: Outcome<Digest>): void {
    this.done.files++;
    this.done.bytes += file.bytes;
    if (!outcome.ok) return this.giveUp(file.name, reasonOf(outcome.error));
    file.sha256 = outcome.value.sha256;
    this.indexed.files++;
    this.indexed.bytes += outcome.value.bytes;
    this.indexed.gzippedBytes += outcome.value.gzippedBytes;
  }

  /** What `sha256sum -c` reads. */
  *checksums(): Generator<Buffer> {
    const files = this.files.filter((file) => file.sha256 !== undefined);
    for (let start = 0; start < files.length; start += LINES_PER_WRITE) {
      yield bytesOf(
        files
          .slice(start, start + LINES_PER_WRITE)
          .map(checksumLine)
          .join(''),
      );
    }
  }

  private giveUp(name: RawPath, reason: string): void {
    this.unreadable++;
    warn(`cannot read ${bytesOf(name).toString()}: ${reason}`);
  }
}
