import type { Camera } from './camera.js';
import { Surface } from './surface.js';
import { type Tile, TILE_PIXELS } from './tile.js';

/** The fractal on its canvas. Where a tile is still to come, those of other levels stand in for it. */
export class Picture {
  private readonly surface: Surface;

  constructor(
    canvas: HTMLCanvasElement,
    private readonly camera: Camera,
    private readonly images: ReadonlyMap<string, OffscreenCanvas>,
  ) {
    this.surface = new Surface(canvas, (width, height) => camera.resize(width, height));
  }

  paintAll(): void {
    this.surface.clear();
    for (const tile of this.camera.tiles(0)) if (!this.paint(tile)) this.paintStandIns(tile);
  }

  /** Paints the part of `source` that lies over `tile`. False if `source` has not been rendered. */
  paint(tile: Tile, source = tile): boolean {
    const image = this.images.get(source.key);
    if (image === undefined) return false;
    const parts = source.span / tile.span;
    const size = TILE_PIXELS / parts;
    const x = (tile.column - source.column * parts) * size;
    const y = (tile.row - source.row * parts) * size;
    this.surface.context.drawImage(image, x, y, size, size, ...this.boundsOf(tile));
    return true;
  }

  private paintStandIns(tile: Tile): void {
    let coarser = tile.parent;
    while (coarser.level >= 0 && !this.paint(tile, coarser)) coarser = coarser.parent;
    for (const child of tile.children) this.paint(child);
    const { context } = this.surface;
    // Inside the tile's bounds, so that the tile covers the outline when it comes.
    const [x, y, width, height] = this.boundsOf(tile);
    context.strokeStyle = '#ffffff20';
    context.strokeRect(x + 0.5, y + 0.5, width - 1, height - 1);
  }

  /** Edges fall on whole pixels of the screen, or seams would show between tiles. */
  private boundsOf({ column, row, span }: Tile): [x: number, y: number, width: number, height: number] {
    const { re, im, width, height, pixelsPerUnit } = this.camera;
    const snap = (length: number): number => Math.round(length * devicePixelRatio) / devicePixelRatio;
    const [left, right] = [column, column + 1].map((n) => snap((n * span - re) * pixelsPerUnit + width / 2));
    const [top, bottom] = [row, row + 1].map((n) => snap((n * span - im) * pixelsPerUnit + height / 2));
    return [left, top, right - left, bottom - top];
  }
}
