import { postTask, type TaskHandle } from 'taskloom';
import type { Camera } from './camera.js';
import type { Point } from './mandelbrot.js';
import { mandelbrot } from './tile-loader.js';
import { Tile } from './tile.js';

const ZOOM_PER_MS = 0.0005;
const CLIMB_PER_MS = 0.008;
/** The target's distance from the middle halves in this time. */
const GLIDE_MS = 400;
/** After a pause, such as a hidden tab's, the dive goes on from where it was. */
const MAX_STEP_MS = 100;

/** Zooms in on the edge of the set, which is where the detail is: its inside is black, and its outside is flat. */
export class Dive {
  private target: Point | undefined;
  private aiming: TaskHandle<Point> | undefined;
  private aimedAtZoom = -Infinity;

  constructor(private readonly camera: Camera) {}

  /** Forgets the target, since the camera may be anywhere by the next step. */
  reset(): void {
    this.aiming?.cancel();
    this.target = this.aiming = undefined;
    this.aimedAtZoom = -Infinity;
  }

  step(elapsedMs: number): void {
    const { camera, target } = this;
    const { re, im, zoom } = camera;
    const reach = Math.min(camera.width, camera.height) / 2 / camera.pixelsPerUnit;
    if (this.aiming === undefined && Math.abs(zoom - this.aimedAtZoom) >= 1) this.aim(reach);
    if (target === undefined) return;
    const ms = Math.min(elapsedMs, MAX_STEP_MS);
    const isInView = Math.hypot(target.re - re, target.im - im) < 2 * reach;
    if (!isInView && zoom > 0) return camera.zoomBy(-CLIMB_PER_MS * ms);
    const pull = 1 - 0.5 ** (ms / GLIDE_MS);
    camera.moveTo({
      re: re + (target.re - re) * pull,
      im: im + (target.im - im) * pull,
      zoom: zoom + ZOOM_PER_MS * ms,
    });
  }

  private aim(reach: number): void {
    const { re, im, zoom } = this.camera;
    this.aimedAtZoom = zoom;
    const search = mandelbrot.findEdge({ re, im }, reach, Tile.iterationsAt(Math.round(zoom)));
    const aiming = (this.aiming = postTask(search, { priority: 'user-blocking' }));
    aiming.then(
      (point) => {
        if (this.aiming !== aiming) return;
        this.target = point;
        this.aiming = undefined;
      },
      (error: unknown) => aiming.status !== 'cancelled' && reportError(error),
    );
  }
}
