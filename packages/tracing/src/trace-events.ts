import type { TaskStatus } from 'taskloom';
import { type Mark, TICKS_PER_MICROSECOND } from './marks.js';

/** An event in the Trace Event format. */
export interface TraceEvent {
  /** A task's name, for the slice of its run. */
  name: string;
  /** 'taskloom', except for the events that name tracks. */
  cat: string;
  /** 'X' is a slice, 'b' and 'e' bound an async one, 's' and 'f' an arrow, 'I' is a moment and 'M' names a track. */
  ph: 'X' | 'b' | 'e' | 's' | 'f' | 'I' | 'M';
  /** Microseconds since the recording began. */
  ts: number;
  /** A slice's length in microseconds. */
  dur?: number;
  /** The same for all of a trace. */
  pid: number;
  /** The track. */
  tid: number;
  /** Pairs the two ends of an arrow or an async slice. */
  id?: number;
  /** Ties an arrow's head to the slice that it lies in. */
  bp?: 'e';
  /** What a viewer shows for the selected event. */
  args: Record<string, unknown>;
}

const CATEGORY = 'taskloom';
const PID = 1;
/** Perfetto takes the thread whose id is the process's for the main one. */
const POOL_TRACK = PID;
const MOST_ASYNC_TRACKS = 32;
const FIRST_ASYNC_TRACK = 1_000_001;
const FIRST_SHARED_TRACK = 10_000_001;

/** Where an arrow can start or end. */
interface Point {
  readonly tid: number;
  readonly tick: number;
}

interface ThreadTrack {
  readonly tid: number;
  /** The end of its last run, as the thread timed it and as it is drawn. */
  timedUntil: number;
  drawnUntil: number;
}

class Timeline {
  readonly events: TraceEvent[] = [];
  /** The latest slice of each task, from which an arrow leads to its next. */
  private readonly latest = new Map<number, Point & { arrow: 'post' | 'reply' | 'continue' }>();
  private readonly statuses = new Map<number, TaskStatus>();
  private readonly threadTracks = new Map<number, ThreadTrack[]>();
  private sharedTracks = 0;
  /** The end of the last slice on each track of async closures. */
  private readonly asyncBusyUntil: number[] = [];
  private arrows = 0;

  constructor(poolName: string, marks: readonly Mark[]) {
    this.name('process_name', POOL_TRACK, `taskloom: ${poolName}`);
    if (marks.length > 0) this.name('thread_name', POOL_TRACK, 'Event loop');
    for (const { taskId, status } of marks)
      if (status !== 'scheduled' && status !== 'running') this.statuses.set(taskId, status);
    for (const { taskId, kind } of marks) if (kind === 'unfinished') this.statuses.set(taskId, 'running');
    for (const mark of marks) this.add(mark);
  }

  private add(mark: Mark): void {
    const { taskId, name, start, end, other } = mark;
    switch (mark.kind) {
      case 'post':
        this.slice(`post ${name}`, POOL_TRACK, start, end, { taskId });
        this.latest.set(taskId, { tid: POOL_TRACK, tick: start, arrow: 'post' });
        break;
      case 'reply': {
        const origin = this.latest.get(other);
        if (origin !== undefined) this.latest.set(taskId, { ...origin, arrow: 'reply' });
        break;
      }
      case 'closure':
        this.run(mark, POOL_TRACK, start, end);
        break;
      case 'thread':
        this.runOnThread(mark);
        break;
      case 'await':
        this.runAsync(mark);
        break;
      case 'retry':
        this.emit('I', `retry: ${name}`, POOL_TRACK, start, this.describe(mark));
        break;
      case 'end':
        this.emit('I', `${mark.status}: ${name}`, POOL_TRACK, start, this.describe(mark));
        break;
    }
  }

  private runOnThread(mark: Mark): void {
    const track = this.trackFor(mark);
    // Two threads' clocks agree only so far. A run still follows its post, and the run before it.
    const start = Math.max(mark.start, track.drawnUntil, (this.latest.get(mark.taskId)?.tick ?? -1) + 1);
    const end = Math.max(mark.end, start + 1);
    track.timedUntil = mark.end;
    track.drawnUntil = end;
    this.run(mark, track.tid, start, end);
  }

  /** Tasks that share a thread overlap, so it has as many tracks as ran there at once. */
  private trackFor({ other: threadId, start }: Mark): ThreadTrack {
    const tracks = this.threadTracks.get(threadId) ?? [];
    // Rounding can put a run's start a little before the end of the last.
    const free = tracks.find(({ timedUntil }) => timedUntil <= start + TICKS_PER_MICROSECOND);
    if (free !== undefined) return free;
    const isFirst = tracks.length === 0;
    const tid = isFirst ? POOL_TRACK + 1 + threadId : FIRST_SHARED_TRACK + this.sharedTracks++;
    this.name('thread_name', tid, `Thread ${threadId}${isFirst ? '' : ` (${tracks.length + 1})`}`);
    const track = { tid, timedUntil: 0, drawnUntil: 0 };
    this.threadTracks.set(threadId, [...tracks, track]);
    return track;
  }

  /**
   * Async closures overlap without nesting, which slices on one track must not, so each takes a free track.
   * The format's own async events are left for when there is none, since DevTools does not draw them.
   */
  private runAsync(mark: Mark): void {
    const { asyncBusyUntil: ends } = this;
    const { start, end, taskId } = mark;
    const name = `${mark.name} (async)`;
    // Marks come in order of their ends, so the tightest fit needs the fewest tracks.
    let index = ends.indexOf(Math.max(...ends.filter((each) => each <= start)));
    if (index < 0 && ends.length < MOST_ASYNC_TRACKS) {
      index = ends.length;
      this.name('thread_name', FIRST_ASYNC_TRACK + index, `Async closures ${index + 1}`);
    }
    if (index >= 0) {
      ends[index] = end;
      this.slice(name, FIRST_ASYNC_TRACK + index, start, end, this.describe(mark));
    } else {
      this.emit('b', name, POOL_TRACK, start, this.describe(mark)).id = taskId;
      this.emit('e', name, POOL_TRACK, end).id = taskId;
    }
  }

  private run(mark: Mark, tid: number, start: number, end: number): void {
    this.slice(mark.name, tid, start, end, this.describe(mark));
    const origin = this.latest.get(mark.taskId);
    this.latest.set(mark.taskId, { tid, tick: start, arrow: 'continue' });
    if (origin === undefined || origin.tick >= start) return;
    // DevTools ties an arrow only to a slice that starts at its very time.
    const id = ++this.arrows;
    this.emit('s', origin.arrow, origin.tid, origin.tick).id = id;
    Object.assign(this.emit('f', origin.arrow, tid, start), { id, bp: 'e' });
  }

  private describe({ taskId, runner, weight, traits: { priority, category } }: Mark): TraceEvent['args'] {
    const args = { taskId, runner, priority, status: this.statuses.get(taskId) ?? 'completed' };
    return { ...args, ...(category !== undefined && { category }), ...(weight > 1 && { weight }) };
  }

  private name(what: 'process_name' | 'thread_name', tid: number, name: string): void {
    this.emit('M', what, tid, 0, { name }).cat = '__metadata';
  }

  private slice(name: string, tid: number, start: number, end: number, args: TraceEvent['args']): void {
    this.emit('X', name, tid, start, args).dur = (end - start) / TICKS_PER_MICROSECOND;
  }

  private emit(ph: TraceEvent['ph'], name: string, tid: number, tick: number, args = {}): TraceEvent {
    const event: TraceEvent = { name, cat: CATEGORY, ph, ts: tick / TICKS_PER_MICROSECOND, pid: PID, tid, args };
    this.events.push(event);
    return event;
  }
}

/** The sort is stable, so a slice stays ahead of the arrows that are tied to it. */
export function toTraceEvents(poolName: string, marks: readonly Mark[]): TraceEvent[] {
  return new Timeline(poolName, marks).events.sort((a, b) => a.ts - b.ts);
}
