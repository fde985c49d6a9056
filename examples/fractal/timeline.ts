import type { TaskEvent, ThreadPool } from 'taskloom';
import { Surface } from './surface.js';

const WINDOW_MS = 4000;
const LABEL_WIDTH = 62;
const MAIN_THREAD = 0;

interface Run {
  thread: number;
  color: string;
  startedAt: number;
  endedAt: number;
  wasCancelled: boolean;
}

/** A lane for each thread, with a bar for each task that it has run. All that it knows comes from `pool.observe`. */
export class Timeline {
  private readonly surface: Surface;
  private readonly colors;
  private readonly runs = new Map<number, Run>();
  private threads = [MAIN_THREAD];

  constructor(
    canvas: HTMLCanvasElement,
    private readonly pool: ThreadPool,
  ) {
    this.surface = new Surface(canvas);
    this.colors = this.surface.colors('user-blocking', 'user-visible', 'best-effort', 'paint', 'jank', 'lane', 'muted');
    pool.observe((event) => this.record(event));
  }

  /** The labels of the lanes, from the top. */
  get lanes(): string[] {
    return this.threads.map((thread) => (thread === MAIN_THREAD ? 'main' : `worker ${thread}`));
  }

  draw(): void {
    const now = this.pool.now();
    for (const [id, { endedAt }] of this.runs) if (now - endedAt > WINDOW_MS) this.runs.delete(id);

    const { context, width, height } = this.surface;
    const pitch = Math.min(height / this.threads.length, 34);
    const laneHeight = 0.8 * pitch;
    const xOf = (time: number): number =>
      width - (width - LABEL_WIDTH) * Math.min(Math.max((now - time) / WINDOW_MS, 0), 1);
    this.surface.clear();
    this.lanes.forEach((label, index) => {
      context.fillStyle = this.colors.muted;
      context.fillText(label, 0, index * pitch + laneHeight / 2);
      context.fillStyle = this.colors.lane;
      context.fillRect(LABEL_WIDTH, index * pitch, width - LABEL_WIDTH, laneHeight);
    });
    for (const { thread, color, startedAt, endedAt, wasCancelled } of this.runs.values()) {
      const top = this.threads.indexOf(thread) * pitch;
      context.fillStyle = color;
      context.fillRect(xOf(startedAt), top, Math.max(xOf(endedAt) - xOf(startedAt) - 1, 0.8), laneHeight);
      context.fillStyle = this.colors.jank;
      if (wasCancelled) context.fillRect(xOf(endedAt) - 3, top, 2, laneHeight);
    }
  }

  private record({ id, status, traits, threadId: thread = MAIN_THREAD, timeMs }: TaskEvent): void {
    const run = this.runs.get(id);
    if (run !== undefined) {
      run.endedAt = timeMs;
      run.wasCancelled = status === 'cancelled';
    } else if (status === 'running') {
      const color = this.colors[traits.category === 'paint' ? 'paint' : traits.priority!];
      this.runs.set(id, { thread, color, startedAt: timeMs, endedAt: Infinity, wasCancelled: false });
      if (!this.threads.includes(thread)) this.addLane(thread);
    }
  }

  /** The pool replaces threads that have been idle for long, so a new one takes the place of those. */
  private addLane(thread: number): void {
    const inView = Array.from(this.runs.values(), (run) => run.thread);
    const kept = this.threads.length > this.pool.workers ? inView : this.threads;
    this.threads = [...new Set([MAIN_THREAD, ...kept, thread])].sort((a, b) => a - b);
  }
}
