// All of the tiles' scheduling is in this file.
import { currentThreadRunner, ParallelTaskRunner, type ReplyHandle, type TaskPriority, threadModule } from 'taskloom';
import type { Camera } from './camera.js';
import { render } from './mandelbrot.js';
import { type Tile, TILE_PIXELS } from './tile.js';

export const mandelbrot = threadModule<typeof import('./mandelbrot.js')>(new URL('./mandelbrot.ts', import.meta.url));

/** How many tiles are kept beyond those that the view wants. Each is 256 kB. */
const SPARE_TILES = 300;

export type Venue = 'pool' | 'main';

/** Keeps the tiles in and around the view rendered, and stops work on any others. */
export class TileLoader {
  venue: Venue = 'pool';
  /** From the least to the most recently wanted. */
  readonly images = new Map<string, OffscreenCanvas>();
  readonly pending = new Map<string, { priority: TaskPriority; handle: ReplyHandle }>();
  private readonly background = new ParallelTaskRunner({ name: 'tiles' });
  private readonly ui = currentThreadRunner();

  constructor(private readonly paint: (tile: Tile) => void) {}

  follow(camera: Camera): void {
    const wanted = new Map<string, { tile: Tile; priority: TaskPriority }>();
    for (const tile of camera.tiles(1)) wanted.set(tile.key, { tile, priority: 'best-effort' });
    // Less urgent than the replies. On the main thread, a reply would otherwise wait behind every tile in view.
    for (const tile of camera.tiles(0)) wanted.set(tile.key, { tile, priority: 'user-visible' });

    // A tile that has crossed the edge of the view is cancelled too, and posted again with its new priority.
    for (const [key, { priority, handle }] of this.pending) {
      if (wanted.get(key)?.priority === priority) continue;
      handle.cancel();
      this.pending.delete(key);
    }
    for (const [key, { tile, priority }] of wanted) {
      const image = this.images.get(key);
      if (image !== undefined) this.keep(key, image);
      else if (!this.pending.has(key)) this.pending.set(key, { priority, handle: this.post(tile, priority) });
    }
    for (const key of this.images.keys()) if (this.images.size > wanted.size + SPARE_TILES) this.images.delete(key);
  }

  clear(): void {
    for (const { handle } of this.pending.values()) handle.cancel();
    this.pending.clear();
    this.images.clear();
  }

  private post(tile: Tile, priority: TaskPriority): ReplyHandle {
    // This line is the whole of the switch: a thread task runs on a worker, and a closure where it was made.
    const task = this.venue === 'pool' ? mandelbrot.render(tile.patch) : () => render(tile.patch);
    return this.background.postTaskAndReplyWithResult(
      task,
      (outcome) => {
        this.pending.delete(tile.key);
        if (!outcome.ok) throw outcome.error;
        const image = new OffscreenCanvas(TILE_PIXELS, TILE_PIXELS);
        image.getContext('2d')!.putImageData(new ImageData(outcome.value, TILE_PIXELS), 0, 0);
        this.keep(tile.key, image);
        this.paint(tile);
      },
      this.ui,
      { name: `tile ${tile.key}`, priority, replyTraits: { priority: 'user-blocking', category: 'paint' } },
    );
  }

  private keep(key: string, image: OffscreenCanvas): void {
    this.images.delete(key);
    this.images.set(key, image);
  }
}
