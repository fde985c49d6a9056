import { invalidState } from '#core';
import { unseal } from '../formats/envelope.js';
import { MAIN_LANE } from '../stores/earlier-lanes.js';
import type { Store } from '../stores/store.js';
import { moveLane } from './earlier-tasks.js';

/**
 * Version 1, which 0.1 and 0.2 wrote, is an envelope that holds the count of partitions. They take this for an envelope
 * too, and so refuse a queue of version 2 with the advice to upgrade.
 */
interface Layout {
  version: number;
  /** Of a queue that began in version 1. */
  partitions?: number;
}

const VERSION = 2;

/**
 * Brings a queue to today's format, or makes it. Every step is atomic and safe to repeat, so any number of processes may
 * do this at once, and any may die. Resolves once no task is left to move.
 *
 * @param patiently is given the moving of each lane, which may take long.
 */
export async function updateFormat(
  store: Store,
  queue: string,
  patiently: <T>(work: Promise<T>) => Promise<T>,
): Promise<{ hasStandIns: boolean; hasChanged: boolean }> {
  const what = `Queue "${queue}"`;
  const json = await store.readLayout();
  const layout = json === undefined ? undefined : (JSON.parse(json) as Layout);
  if (layout === undefined) {
    await store.writeLayout(undefined, JSON.stringify({ version: VERSION }));
    return updateFormat(store, queue, patiently);
  }
  if (layout.version === 1) {
    const { partitions } = unseal(json!, what) as { partitions: number };
    await store.earlier.close(tagsOf(partitions), json!, JSON.stringify({ version: VERSION, partitions }));
    return updateFormat(store, queue, patiently);
  }
  if (layout.version !== VERSION) {
    const versions = `format version ${JSON.stringify(layout.version)}, and this taskloom reads up to version ${VERSION}`;
    throw invalidState('newer-format', `${what} is stored in ${versions}. Upgrade it`);
  }

  const { partitions = 0 } = layout;
  store.usePartitions(partitions);
  if (partitions === 0) return { hasStandIns: false, hasChanged: false };
  const occupied = await store.earlier.tidy(tagsOf(partitions));
  for (const tag of occupied) await patiently(moveLane(store, tag));
  const left = occupied.length > 0 ? await store.earlier.tidy(occupied) : [];
  const hasReleased = await store.earlier.releaseLines();
  return { hasStandIns: left.length > 0, hasChanged: hasReleased || occupied.length > 0 };
}

function tagsOf(partitions: number): string[] {
  return [MAIN_LANE, ...Array.from({ length: partitions }, (_, partition) => String(partition))];
}
