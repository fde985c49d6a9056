import { Tile, TILE_SIZE } from './tile.js';

/** Deeper than this, neighbouring pixels would be the same number. */
const MAX_ZOOM = 40;

export interface Place {
  re: number;
  im: number;
  zoom: number;
}

/** Which part of the complex plane is in view. Lengths on the page are in CSS pixels. */
export class Camera implements Place {
  re = 0;
  im = 0;
  /** One more doubles the magnification. */
  zoom = 0;
  width = 0;
  height = 0;

  constructor(private readonly onMove: () => void) {}

  get pixelsPerUnit(): number {
    return TILE_SIZE / Tile.spanAt(this.zoom);
  }

  get isDeepest(): boolean {
    return this.zoom === MAX_ZOOM;
  }

  resize(width: number, height: number): void {
    this.width = width;
    this.height = height;
    this.onMove();
  }

  moveTo({ re, im, zoom }: Place): void {
    this.re = Math.min(Math.max(re, -2.5), 2.5);
    this.im = Math.min(Math.max(im, -2.5), 2.5);
    this.zoom = Math.min(Math.max(zoom, 0), MAX_ZOOM);
    this.onMove();
  }

  panBy(x: number, y: number): void {
    const { re, im, zoom, pixelsPerUnit } = this;
    this.moveTo({ re: re - x / pixelsPerUnit, im: im - y / pixelsPerUnit, zoom });
  }

  /** What is under the point (x, y) stays there. */
  zoomBy(change: number, x = this.width / 2, y = this.height / 2): void {
    const zoom = Math.min(Math.max(this.zoom + change, 0), MAX_ZOOM);
    const pull = (1 - 2 ** (this.zoom - zoom)) / this.pixelsPerUnit;
    this.moveTo({ re: this.re + (x - this.width / 2) * pull, im: this.im + (y - this.height / 2) * pull, zoom });
  }

  /** The tiles in view and `margin` more on each side, from the middle outwards. */
  tiles(margin: number): Tile[] {
    const level = Math.round(this.zoom);
    const span = Tile.spanAt(level);
    const indexes = (middle: number, length: number): number[] => {
      const reach = length / 2 / this.pixelsPerUnit;
      const first = Math.floor((middle - reach) / span) - margin;
      const last = Math.floor((middle + reach) / span) + margin;
      return Array.from({ length: last - first + 1 }, (_, index) => first + index);
    };
    const distance = ({ column, row }: Tile): number =>
      Math.hypot(column + 0.5 - this.re / span, row + 0.5 - this.im / span);
    return indexes(this.im, this.height)
      .flatMap((row) => indexes(this.re, this.width).map((column) => new Tile(level, column, row)))
      .sort((a, b) => distance(a) - distance(b));
  }
}
