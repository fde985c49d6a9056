import type { TaskStatus } from 'taskloom';
import { type Mark, TICKS_PER_MICROSECOND } from './marks.js';

/** An event in the Trace Event format. */
export interface TraceEvent {
  /** A task's name, for the slice of its run. */
  name: string;
  /** 'taskloom' for runs, posts, endings and arrows. */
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
/** The category of performance.measure(). DevTools draws the async slices of no other that would suit. */
const ASYNC_CATEGORY = 'blink.user_timing';
const PID = 1;
/** Perfetto takes the thread whose id is the process's for the main one. */
const POOL_TRACK = PID;

/** Where an arrow can start or end. */
interface Point {
  readonly tid: number;
  readonly tick: number;
}

class Timeline {
  readonly events: TraceEvent[] = [];
  /** The latest slice of each task, from which an arrow leads to its next. */
  private readonly latest = new Map<number, Point & { arrow: 'post' | 'reply' | 'continue' }>();
  private readonly statuses = new Map<number, TaskStatus>();
  /** The end of the last slice on each track. */
  private readonly busyUntil = new Map<number, number>();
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
        this.emit('X', `post ${name}`, POOL_TRACK, start, { taskId }).dur = (end - start) / TICKS_PER_MICROSECOND;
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
      case 'await': {
        // These overlap without nesting, which slices on a thread's track must not.
        const shared = { cat: ASYNC_CATEGORY, id: taskId };
        Object.assign(this.emit('b', name, POOL_TRACK, start, this.describe(mark)), shared);
        Object.assign(this.emit('e', name, POOL_TRACK, end), shared);
        break;
      }
      case 'end':
        this.emit('I', `${mark.status}: ${name}`, POOL_TRACK, start, this.describe(mark));
        break;
    }
  }

  private runOnThread(mark: Mark): void {
    const tid = POOL_TRACK + 1 + mark.other;
    const busyUntil = this.busyUntil.get(tid);
    if (busyUntil === undefined) this.name('thread_name', tid, `Thread ${mark.other}`);
    // Two threads' clocks agree only so far. A run still follows its post, and the run before it.
    const start = Math.max(mark.start, busyUntil ?? 0, (this.latest.get(mark.taskId)?.tick ?? -1) + 1);
    const end = Math.max(mark.end, start + 1);
    this.busyUntil.set(tid, end);
    this.run(mark, tid, start, end);
  }

  private run(mark: Mark, tid: number, start: number, end: number): void {
    this.emit('X', mark.name, tid, start, this.describe(mark)).dur = (end - start) / TICKS_PER_MICROSECOND;
    const origin = this.latest.get(mark.taskId);
    this.latest.set(mark.taskId, { tid, tick: start, arrow: 'continue' });
    if (origin === undefined || origin.tick >= start) return;
    // DevTools ties an arrow only to a slice that starts at its very time.
    const id = ++this.arrows;
    this.emit('s', origin.arrow, origin.tid, origin.tick).id = id;
    Object.assign(this.emit('f', origin.arrow, tid, start), { id, bp: 'e' });
  }

  private describe({ taskId, runner, traits: { priority, category } }: Mark): TraceEvent['args'] {
    const args = { taskId, runner, priority, status: this.statuses.get(taskId) ?? 'completed' };
    return category === undefined ? args : { ...args, category };
  }

  private name(what: 'process_name' | 'thread_name', tid: number, name: string): void {
    this.emit('M', what, tid, 0, { name }).cat = '__metadata';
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
