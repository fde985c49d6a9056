import type { NodeOptions, OutputStream, ThreadService } from '../../thread-host.js';
import { builtIn } from '../built-in.js';

/** The size of each output stream that is a terminal. */
export type Terminals = Partial<Record<OutputStream, { columns: number; rows: number }>>;

const STREAMS = ['stdout', 'stderr'] as const;

/** Code that sees `isTTY` goes on to call these. They only write text, or read the size and the environment. */
const TERMINAL_METHODS = [
  'getColorDepth',
  'hasColors',
  'getWindowSize',
  'cursorTo',
  'moveCursor',
  'clearLine',
  'clearScreenDown',
] as const;

/** Output that the program takes goes to no terminal. */
export function describeTerminals({ createWriter }: NodeOptions = {}): Terminals {
  const terminals: Terminals = {};
  for (const name of createWriter === undefined ? STREAMS : []) {
    const { isTTY, columns, rows } = process[name];
    if (isTTY) terminals[name] = { columns, rows };
  }
  return terminals;
}

/**
 * Node forwards a worker's output a chunk at a time, each after the last was acknowledged, so output
 * trails results and is lost when the thread ends. On the pool's port it arrives ahead of the result.
 */
export function forwardOutput(service: Pick<ThreadService, 'write'>, terminals: Terminals): void {
  for (const name of STREAMS) {
    const stream = process[name];
    stream._writev = undefined;
    stream._write = (chunk: string | Uint8Array, encoding, done): void => {
      const isText = typeof chunk === 'string';
      // Bytes are copied, or a small Buffer would take its whole pooled slab along.
      service.write(
        name,
        isText && encoding === 'utf8' ? chunk : new Uint8Array(isText ? Buffer.from(chunk, encoding) : chunk),
      );
      done();
    };
    if (terminals[name] === undefined || stream.isTTY) continue;
    const { prototype } = builtIn('node:tty').WriteStream;
    const methods = Object.fromEntries(TERMINAL_METHODS.map((method) => [method, prototype[method]]));
    Object.assign(stream, methods, terminals[name], { isTTY: true });
  }
}
