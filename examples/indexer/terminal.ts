import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { printable, reasonOf } from './file-names.js';

const { stdout } = process;
const canRedraw = stdout.isTTY && process.env.TERM !== 'dumb';
const CLEAR_LINE = '\r\x1b[K';
const BAR_WIDTH = 24;

// A reader that has left, or a terminal that has hung up, is no reason to lose the files that were asked for.
for (const stream of [stdout, process.stderr]) stream.on('error', () => {});

// On its way out Node restores each terminal that is still open, and aborts if that one has hung up.
for (const descriptor of [0, 1, 2].filter(isatty))
  process.on('exit', () => isatty(descriptor) || closeSync(descriptor));

export const REDRAW_MS = canRedraw ? 50 : 1000;

/** Redraws the bar on a terminal, and prints a plain line anywhere else. */
export function showProgress(fraction: number, text: string): void {
  const label = `${String(Math.floor(fraction * 100)).padStart(3)}%  ${text}`;
  if (!canRedraw) return console.log(label);
  // A line that wrapped could not be redrawn.
  const room = (stdout.columns || 80) - 1;
  const width = Math.max(0, Math.min(BAR_WIDTH, room - 50));
  const bar = '█'.repeat(Math.floor(fraction * width)).padEnd(width, '░');
  stdout.write(CLEAR_LINE + `${bar} ${label}`.slice(0, room));
}

export function print(line: string): void {
  if (canRedraw) stdout.write(CLEAR_LINE);
  console.log(printable(line));
}

export function warn(line: string): void {
  if (canRedraw) stdout.write(CLEAR_LINE);
  console.error(printable(`indexer: ${line}`));
}

export function exitWithError(error: unknown): never {
  warn(reasonOf(error));
  process.exit(2);
}
