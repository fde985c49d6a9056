import type { Lane, Place } from '../jobs.js';
import { statement } from './database.js';

export function namesOf(lanes: readonly Lane[]): string[] {
  return lanes.map(({ name }) => name);
}

export function byName(lanes: readonly Lane[]): Map<string, Lane> {
  return new Map(lanes.map((lane) => [lane.name, lane]));
}

/** The values for WANTED. */
export function placeValues(places: readonly Place[]): [string[], string[]] {
  return [places.map(({ lane }) => lane.name), places.map(({ jobId }) => jobId)];
}

/** The rows at some places, with their `position`. A join could scan the whole table if its statistics are stale. */
export const WANTED = `
  unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (lane, job_id, position),
  LATERAL (SELECT ctid, * FROM job WHERE queue = lane AND id = job_id LIMIT 1) AS found`;

/** Takes lanes, and the field and value of one of BullMQ's settings. It writes, and locks, only where that differs. */
export const KEEP_SETTING = statement(`
  INSERT INTO meta SELECT lane, $2::text, $3::text FROM unnest($1::text[]) AS lane
  WHERE (SELECT value FROM meta WHERE queue = lane AND field = $2) IS DISTINCT FROM $3 ORDER BY lane
  ON CONFLICT (queue, field) DO UPDATE SET value = EXCLUDED.value`);
