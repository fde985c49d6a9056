import type { Patch } from './mandelbrot.js';

/** The width of a tile on the page when the zoom equals its level, in CSS pixels. */
export const TILE_SIZE = 128;
/** Twice that, which smooths edges on an ordinary screen and fills a dense one. */
export const TILE_PIXELS = 256;

/** A square of a grid over the complex plane. Each level halves the squares of the one before. */
export class Tile {
  readonly key: string;
  readonly span: number;

  constructor(
    readonly level: number,
    readonly column: number,
    readonly row: number,
  ) {
    this.key = `${level}/${column}/${row}`;
    this.span = Tile.spanAt(level);
  }

  static spanAt(level: number): number {
    return 0.5 / 2 ** level;
  }

  /** A deeper view needs more steps to tell the set from the points beside it. */
  static iterationsAt(level: number): number {
    return 300 + 90 * level;
  }

  get patch(): Patch {
    const { level, column, row, span } = this;
    return { left: column * span, top: row * span, span, pixels: TILE_PIXELS, maxIterations: Tile.iterationsAt(level) };
  }

  get parent(): Tile {
    return new Tile(this.level - 1, Math.floor(this.column / 2), Math.floor(this.row / 2));
  }

  get children(): Tile[] {
    return [0, 1, 2, 3].map((n) => new Tile(this.level + 1, 2 * this.column + (n & 1), 2 * this.row + (n >> 1)));
  }
}
