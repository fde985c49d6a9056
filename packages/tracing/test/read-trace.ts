import type { Trace, TraceEvent } from 'taskloom/tracing';

export const endOf = (slice: TraceEvent) => slice.ts + slice.dur!;

/** Reads a trace as a strict viewer would, and fails on whatever one would drop or draw wrongly. */
export function readTrace(trace: Trace) {
  const events: TraceEvent[] = JSON.parse(JSON.stringify(trace)).traceEvents;
  const ofPhase = (phase: string) => events.filter((event) => event.ph === phase);
  const tracks = new Map(events.filter(({ name }) => name === 'thread_name').map(({ tid, args }) => [tid, args.name]));
  const slices = ofPhase('X');
  expect(events.filter((event, index) => !(event.ts >= (events[index - 1]?.ts ?? 0)))).toEqual([]);
  expect(events.filter((event) => event.ph !== 'M' && !tracks.has(event.tid))).toEqual([]);

  for (const tid of tracks.keys()) {
    const open: TraceEvent[] = [];
    for (const slice of slices.filter((each) => each.tid === tid)) {
      while (open.length > 0 && endOf(open.at(-1)!) <= slice.ts) open.pop();
      expect(slice.dur).toBeGreaterThan(0);
      if (open.length > 0) expect(endOf(slice)).toBeLessThanOrEqual(endOf(open.at(-1)!));
      open.push(slice);
    }
  }

  function pairs(first: string, second: string) {
    const ends = new Map(ofPhase(second).map((event) => [event.id, event]));
    expect(ends.size).toBe(ofPhase(first).length);
    return ofPhase(first).map((start) => {
      const end = ends.get(start.id)!;
      expect(end).toMatchObject({ name: start.name, cat: start.cat });
      expect(end.ts).toBeGreaterThan(start.ts);
      return [start, end];
    });
  }

  function sliceAt({ tid, ts }: TraceEvent) {
    const found = slices.filter((slice) => slice.tid === tid && slice.ts === ts);
    expect(found).toHaveLength(1);
    return found[0];
  }

  const isAsync = (slice: TraceEvent) => slice.name.endsWith(' (async)');
  return {
    tracks,
    runs: slices.filter((slice) => 'runner' in slice.args && !isAsync(slice)),
    moments: ofPhase('I').map((event) => event.name),
    arrows: pairs('s', 'f').map(([from, to]) => `${sliceAt(from).name} -> ${sliceAt(to).name}`),
    awaits: slices.filter(isAsync),
    awaitsWithoutTrack: pairs('b', 'e'),
  };
}
