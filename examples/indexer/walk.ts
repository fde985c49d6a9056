import { lstatSync, readdirSync } from 'node:fs';
import { bytesOf, type RawPath, reasonOf } from './file-names.js';

/** `name` is relative to the folder. A link, device, socket or FIFO is 'special'. */
export type Entry =
  | { kind: 'file'; name: RawPath; bytes: number }
  | { kind: 'special'; name: RawPath }
  | { kind: 'unreadable'; name: RawPath; reason: string };

const BATCH = 256;

function* entriesAt(folder: RawPath, name: RawPath, leaveOut: RawPath[]): Generator<Entry> {
  const path = `${folder === '/' ? '' : folder}/${name}`;
  if (leaveOut.includes(path)) return;
  try {
    // Links are not followed, so the walk cannot loop or leave the folder.
    const stats = lstatSync(bytesOf(path));
    if (stats.isFile()) yield { kind: 'file', name, bytes: stats.size };
    else if (!stats.isDirectory()) yield { kind: 'special', name };
    else {
      for (const child of readdirSync(bytesOf(path), 'latin1').sort()) {
        yield* entriesAt(folder, name === '' ? child : `${name}/${child}`, leaveOut);
      }
    }
  } catch (error) {
    yield { kind: 'unreadable', name, reason: reasonOf(error) };
  }
}

/** Everything under `folder`, sorted, in batches. */
export function* walk(folder: RawPath, leaveOut: RawPath[]): Generator<Entry[]> {
  let batch: Entry[] = [];
  for (const entry of entriesAt(folder, '', leaveOut)) {
    if (batch.push(entry) < BATCH) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}
