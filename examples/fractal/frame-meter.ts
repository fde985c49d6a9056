import { Surface } from './surface.js';

const WINDOW_MS = 4000;
const TALLEST_MS = 100;
/** A frame that took this long has missed one refresh of a 60 Hz screen, and one that took `JANK_MS` can be felt. */
const LATE_MS = 25;
const JANK_MS = 55;

/** A bar for each recent frame, as tall and as wide as the frame was long. */
export class FrameMeter {
  private readonly surface: Surface;
  private readonly colors;
  private frames: { endedAt: number; ms: number }[] = [];
  private lastFrameAt: number | undefined;

  constructor(canvas: HTMLCanvasElement) {
    this.surface = new Surface(canvas);
    this.colors = this.surface.colors('smooth', 'late', 'jank');
    // A hidden tab draws no frames, which is not slowness.
    document.addEventListener('visibilitychange', () => (this.lastFrameAt = undefined));
  }

  get framesPerSecond(): number {
    return (1000 * this.frames.length) / this.frames.reduce((sum, { ms }) => sum + ms, 0) || 0;
  }

  get worstMs(): number {
    return Math.max(0, ...this.frames.map(({ ms }) => ms));
  }

  /** Call it once in each frame. */
  draw(now: number): void {
    if (this.lastFrameAt !== undefined) this.frames.push({ endedAt: now, ms: now - this.lastFrameAt });
    this.lastFrameAt = now;
    this.frames = this.frames.filter(({ endedAt }) => now - endedAt < WINDOW_MS);

    const { colors } = this;
    const { context, width, height } = this.surface;
    const pixelsPerMs = width / WINDOW_MS;
    this.surface.clear();
    for (const { endedAt, ms } of this.frames) {
      const barHeight = height * Math.min(ms / TALLEST_MS, 1);
      context.fillStyle = ms < LATE_MS ? colors.smooth : ms < JANK_MS ? colors.late : colors.jank;
      context.fillRect(width - (now - endedAt + ms) * pixelsPerMs, height, ms * pixelsPerMs - 0.3, -barHeight);
    }
  }
}
