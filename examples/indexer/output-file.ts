import { randomUUID } from 'node:crypto';
import {
  accessSync,
  closeSync,
  constants,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { bytesOf, type RawPath, reasonOf } from './file-names.js';

/**
 * A file that appears whole or not at all. It is opened before the work, so that a bad path shows at once,
 * and takes its name after it, so that an interrupted run leaves the previous file as it was.
 */
export class OutputFile {
  /** Its own name and that of its draft, which an index of their folder leaves out. */
  readonly paths: RawPath[] = [];
  private readonly descriptor: number;

  constructor(readonly name: string) {
    this.descriptor = this.explainingFailure(() => {
      const existing = statSync(name, { throwIfNoEntry: false });
      // A pipe or a device is written to, never replaced.
      if (existing?.isFile() === false) return openSync(name, 'w');
      if (existing) accessSync(name, constants.W_OK);
      const path = existing
        ? realpathSync.native(name, 'latin1')
        : `${realpathSync.native(dirname(name), 'latin1')}/${Buffer.from(basename(name)).toString('latin1')}`;
      const draft = `${dirname(path)}/.indexer-${randomUUID()}`;
      const descriptor = openSync(bytesOf(draft), 'wx', existing?.mode);
      this.paths.push(path, draft);
      process.on('exit', () => rmSync(bytesOf(draft), { force: true }));
      return descriptor;
    });
  }

  save(pieces: Iterable<string | Buffer>): void {
    this.explainingFailure(() => {
      for (const piece of pieces) writeFileSync(this.descriptor, piece);
      closeSync(this.descriptor);
      const [path, draft] = this.paths;
      if (path !== undefined) renameSync(bytesOf(draft), bytesOf(path));
    });
  }

  private explainingFailure<T>(action: () => T): T {
    try {
      return action();
    } catch (cause) {
      throw new Error(`cannot write ${this.name}: ${reasonOf(cause)}`, { cause });
    }
  }
}
