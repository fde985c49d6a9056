// A key's unfinished tasks stand in a line, and only the first of them, its head, is a job that a claim can take.
// The names of lines and the numbers of bands are part of the stored format.
import { createHash } from 'node:crypto';
import type { TaskPriority } from 'taskloom';

/** A line's name is digits, which every collation sorts alike: 10 for the first 32 bits of a hash, and 20 for 64 more. */
export const LINE_LENGTH = 30;
export const PREFIX_LENGTH = 10;
export const PARTITION_SUFFIX = '0'.repeat(LINE_LENGTH - PREFIX_LENGTH);

export function lineOf(key: string): string {
  const hash = createHash('sha256').update(key).digest();
  const prefix = String(hash.readUInt32BE(0)).padStart(PREFIX_LENGTH, '0');
  return prefix + String(hash.readBigUInt64BE(4)).padStart(LINE_LENGTH - PREFIX_LENGTH, '0');
}

/** The partition in which 0.1 and 0.2 kept this line's tasks. */
export function partitionOf(line: string, partitions: number): number {
  return Number(line.slice(0, PREFIX_LENGTH)) % partitions;
}

/**
 * 0.1 stored a task's partition and not its key, so those tasks share a line. They may have any key of the partition:
 * while that line has a task, no other of the partition gets a new head, and it gets none while another has one.
 */
export function partitionLine(partition: number): string {
  return String(partition).padStart(PREFIX_LENGTH, '0') + PARTITION_SUFFIX;
}

const BY_URGENCY: readonly TaskPriority[] = ['user-blocking', 'user-visible', 'best-effort'];

/** Ready jobs wait in bands, which are BullMQ's priorities 1 to 6: for each of ours, tasks without a key, then heads. */
export const BANDS = 2 * BY_URGENCY.length;

export function bandOf(priority: TaskPriority, isKeyed: boolean): number {
  return 2 * BY_URGENCY.indexOf(priority) + (isKeyed ? 2 : 1);
}
