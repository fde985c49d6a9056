// What the clocks of a time zone show, by the platform's own tables.

export const DAY_MS = 86_400_000;

/** A length of time in which a zone's clocks are not changed. */
export interface Stretch {
  /** How far the clocks are ahead of UTC. */
  readonly offsetMs: number;
  /** The first moment after it. The clocks need not change then. */
  readonly endMs: number;
}

/** Gives a stretch that holds `ms`. */
export type Zone = (ms: number) => Stretch;

const MAX_DAYS_KEPT = 1000;

const zonesByName = new Map<string, Zone>();

export const localZone: Zone = (ms) =>
  stretchAt(
    ms,
    stretchesOfDay(Math.floor(ms / DAY_MS), (at) => Math.round(-60 * new Date(at).getTimezoneOffset()) * 1000),
  );

/** Undefined if the platform knows no such zone. */
export function namedZone(name: string): Zone | undefined {
  const key = name.toLowerCase();
  if (!zonesByName.has(key)) {
    const offsetAt = offsetReader(name);
    if (offsetAt !== undefined) zonesByName.set(key, remembering(offsetAt));
  }
  return zonesByName.get(key);
}

/** Intl takes microseconds for one reading, and all the jobs of a zone ask about the same few days. */
function remembering(offsetAt: (ms: number) => number): Zone {
  const days = new Map<number, Stretch[]>();
  return (ms) => {
    const day = Math.floor(ms / DAY_MS);
    if (days.size > MAX_DAYS_KEPT) days.clear();
    if (!days.has(day)) days.set(day, stretchesOfDay(day, offsetAt));
    return stretchAt(ms, days.get(day)!);
  };
}

function stretchAt(ms: number, stretches: Stretch[]): Stretch {
  return stretches.find(({ endMs }) => ms < endMs)!;
}

/** No zone changes its clocks twice in one UTC day, or within a second. */
function stretchesOfDay(day: number, offsetAt: (ms: number) => number): Stretch[] {
  const endMs = (day + 1) * DAY_MS;
  let [beforeMs, afterMs] = [day * DAY_MS, endMs];
  const first = offsetAt(beforeMs);
  const last = offsetAt(afterMs);
  if (first === last) return [{ offsetMs: first, endMs }];
  while (afterMs - beforeMs > 1000) {
    const middleMs = beforeMs + Math.floor((afterMs - beforeMs) / 2000) * 1000;
    if (offsetAt(middleMs) === first) beforeMs = middleMs;
    else afterMs = middleMs;
  }
  return [
    { offsetMs: first, endMs: afterMs },
    { offsetMs: last, endMs },
  ];
}

function offsetReader(timeZone: string): ((ms: number) => number) | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch {
    return undefined;
  }
  return (ms) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] = /GMT(?:(\D)(\d+):(\d+)(?::(\d+))?)?/.exec(format.format(ms))!;
    return (sign === '+' || sign === undefined ? 1000 : -1000) * (+hours * 3600 + +minutes * 60 + +seconds);
  };
}
