// The work. It is an ordinary module: the same function runs on a worker or on the main thread.
import { currentTask, transfer } from 'taskloom';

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

/** Writes the colour of the point `re + im·i` at `offset`. A point of the set itself stays black. */
function shade(re: number, im: number, maxIterations: number, rgba: Uint8ClampedArray, offset: number): void {
  rgba[offset + 3] = 255;
  if (isInCardioidOrDisc(re, im)) return;
  // z is (x, y), and (dx, dy) is its derivative by the point.
  let x = 0;
  let y = 0;
  let dx = 0;
  let dy = 0;
  let steps = 0;
  while (x * x + y * y < ESCAPE_RADIUS ** 2) {
    if (++steps > maxIterations) return;
    const nextDx = 2 * (x * dx - y * dy) + 1;
    dy = 2 * (x * dy + y * dx);
    dx = nextDx;
    const nextX = x * x - y * y + re;
    y = 2 * x * y + im;
    x = nextX;
  }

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
