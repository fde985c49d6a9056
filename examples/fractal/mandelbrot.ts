// The work. It is an ordinary module: the same function runs on a worker or on the main thread.
import { currentTask, transfer } from 'taskloom';

export interface Point {
  re: number;
  im: number;
}

/** A square of the complex plane, and how finely to draw it. */
export interface Patch {
  left: number;
  top: number;
  span: number;
  pixels: number;
  maxIterations: number;
}

const PALETTE = [
  [8, 12, 48],
  [28, 70, 160],
  [70, 190, 220],
  [250, 248, 232],
  [255, 176, 48],
  [200, 52, 72],
  [70, 16, 88],
];
/** Far beyond 2, which makes the bands of colour blend. */
const ESCAPE_RADIUS = 100;

/** The two largest parts of the set have equations, which saves iterating their points to the limit. */
function isInCardioidOrDisc(re: number, im: number): boolean {
  const q = (re - 0.25) ** 2 + im ** 2;
  return q * (q + re - 0.25) < im ** 2 / 4 || (re + 1) ** 2 + im ** 2 < 1 / 16;
}

/** Where a point's orbit is once it has escaped: z is (x, y), and (dx, dy) is its derivative by the point. */
interface Escape {
  steps: number;
  x: number;
  y: number;
  dx: number;
  dy: number;
}

/** Undefined for a point of the set. */
function escapeOf(re: number, im: number, maxIterations: number): Escape | undefined {
  if (isInCardioidOrDisc(re, im)) return undefined;
  let x = 0;
  let y = 0;
  let dx = 0;
  let dy = 0;
  let steps = 0;
  while (x * x + y * y < ESCAPE_RADIUS ** 2) {
    if (++steps > maxIterations) return undefined;
    const nextDx = 2 * (x * dx - y * dy) + 1;
    dy = 2 * (x * dy + y * dx);
    dx = nextDx;
    const nextX = x * x - y * y + re;
    y = 2 * x * y + im;
    x = nextX;
  }
  return { steps, x, y, dx, dy };
}

/** Writes the colour of the point `re + im·i` at `offset`. A point of the set itself stays black. */
function shade(re: number, im: number, maxIterations: number, rgba: Uint8ClampedArray, offset: number): void {
  rgba[offset + 3] = 255;
  const escape = escapeOf(re, im, maxIterations);
  if (escape === undefined) return;
  const { steps, x, y, dx, dy } = escape;

  // z / dz points downhill, so its angle to a lamp at the top left gives the picture its relief.
  const light = 0.86 - 0.24 * Math.cos(Math.atan2(y, x) - Math.atan2(dy, dx) - Math.PI / 4);
  const smoothSteps = steps + 1 - Math.log2(Math.log(x * x + y * y) / Math.log(ESCAPE_RADIUS ** 2));
  const position = 1.9 * (Math.cbrt(smoothSteps) - 1);
  const from = PALETTE[Math.floor(position) % PALETTE.length];
  const to = PALETTE[Math.ceil(position) % PALETTE.length];
  for (let channel = 0; channel < 3; channel++) {
    rgba[offset + channel] = light * (from[channel] + (to[channel] - from[channel]) * (position % 1));
  }
}

export function render({ left, top, span, pixels, maxIterations }: Patch): Uint8ClampedArray<ArrayBuffer> {
  const rgba = new Uint8ClampedArray(4 * pixels * pixels);
  const step = span / pixels;
  for (let row = 0; row < pixels; row++) {
    // A tile that has been panned away from stops here, in the middle of its loop.
    currentTask()?.throwIfAborted();
    for (let column = 0; column < pixels; column++) {
      shade(left + column * step, top + row * step, maxIterations, rgba, 4 * (row * pixels + column));
    }
  }
  return transfer(rgba, [rgba.buffer]);
}

/** How many points findEdge() tries on each side of the middle. */
const SAMPLES = 16;

/**
 * A point at the edge of the set, within `reach` of `middle` if there is one. It prefers those that escape long before
 * `maxIterations`, since the surroundings of a slower one would turn black as the view closes in.
 */
export function findEdge(middle: Point, reach: number, maxIterations: number): Point {
  const step = reach / SAMPLES;
  let best: Point | undefined;
  let leastCost = Infinity;
  for (let row = -SAMPLES; row <= SAMPLES; row++) {
    for (let column = -SAMPLES; column <= SAMPLES; column++) {
      const point = { re: middle.re + column * step, im: middle.im + row * step };
      const escape = escapeOf(point.re, point.im, maxIterations / 4);
      if (escape === undefined) continue;
      const size = Math.hypot(escape.x, escape.y);
      const distanceToSet = (size * Math.log(size)) / Math.hypot(escape.dx, escape.dy);
      const cost = Math.hypot(row, column) / SAMPLES - (4 * escape.steps) / maxIterations;
      if (distanceToSet < step / 4 && cost < leastCost) [best, leastCost] = [point, cost];
    }
  }
  if (best !== undefined) return best;
  // If a search as wide as the whole set finds nothing, i is known to be on its edge.
  return reach > 4 ? { re: 0, im: 1 } : findEdge(middle, 2 * reach, maxIterations);
}
