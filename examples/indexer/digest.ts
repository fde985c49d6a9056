// An ordinary module: it knows nothing of threads, and may block as it pleases.
import { createHash } from 'node:crypto';
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { gzipSync } from 'node:zlib';

export interface Digest {
  sha256: string;
  bytes: number;
  gzippedBytes: number;
}

const piece = Buffer.alloc(1024 * 1024);

/**
 * Hashes and gzips a file of any size, a piece at a time. Each piece is a gzip member of its own, as the
 * format allows. That keeps the work on this thread: a zlib stream would hand it to Node's I/O threads.
 */
export function digestFile(path: string | Buffer): Digest {
  // Without O_NONBLOCK, opening a FIFO waits for a writer.
  const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    if (!fstatSync(file).isFile()) throw new Error('not a regular file');
    const hash = createHash('sha256');
    let bytes = 0;
    let gzippedBytes = 0;
    for (let length: number; (length = readSync(file, piece)) > 0; bytes += length) {
      hash.update(piece.subarray(0, length));
      gzippedBytes += gzipSync(piece.subarray(0, length)).length;
    }
    return { sha256: hash.digest('hex'), bytes, gzippedBytes: gzippedBytes || gzipSync('').length };
  } finally {
    closeSync(file);
  }
}
