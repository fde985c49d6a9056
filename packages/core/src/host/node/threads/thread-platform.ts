import { performance } from 'node:perf_hooks';
import { inspect, types } from 'node:util';
import * as workerThreads from 'node:worker_threads';
import { type MessagePort, receiveMessageOnPort, threadId, type TransferListItem } from 'node:worker_threads';
import type { Port, PortListener, ThreadPlatform, ThreadSettings } from '../../thread-host.js';
import { builtIn } from '../built-in.js';
import { textCopierFor } from '../text-copier.js';
import type { Terminals } from './thread-output.js';

/** The first and only message on a worker's own port. The rest use `port`, which the pool can read at will. */
export interface Handshake {
  readonly taskloom: true;
  readonly port: MessagePort;
  readonly memory: SharedArrayBuffer | undefined;
  readonly maySpin: boolean;
  /** Not a Worker's own `env`, with which it would inherit no flags and refuse V8's in NODE_OPTIONS. */
  readonly env: ThreadSettings['env'];
  readonly terminals: Terminals;
  /** The word of a ZlibGuard. */
  readonly zlibWord?: Int32Array;
}

const WITHOUT_ITEMS = { maxArrayLength: 0, depth: 0, customInspect: false, showHidden: false, colors: false };

export const nodePlatform: Omit<ThreadPlatform, 'maySpin'> = {
  threadId,
  // hrtime has one origin for the whole process. A pause between the two clocks' reads only lowers the figure.
  clockOffset: Math.max(readClockOffset(), readClockOffset()),
  heapBytes: () => builtIn('node:v8').getHeapStatistics().used_heap_size,
  heldBytes() {
    const { heapUsed, external } = process.memoryUsage();
    return heapUsed + external;
  },
  textCopierFor,
  isBuiltIn: (value) => types.isMap(value) || types.isSet(value) || types.isAnyArrayBuffer(value),
  // Nothing else that Node offers lists an array's named fields alone. It takes about as long as listing 1,000 items.
  hasOnlyItems: (array) =>
    (array.length > 1000 && /^\[ \.{3} \d+ more items ]$/.test(inspect(array, WITHOUT_ITEMS))) || undefined,
  isProxy: types.isProxy,
  isBuffer: Buffer.isBuffer,
  toBuffer: (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength),
};

function readClockOffset(): number {
  return Number(process.hrtime.bigint()) / 1e6 - performance.now();
}

/** On Deno, a message that is taken from a port can overtake one that is already on its way to the listener. */
const mayLookAhead = process.versions.deno === undefined;

/** Node 20 copies a buffer that must stay, such as its pool of small Buffers. Later versions would throw. */
export function movable(transferables: readonly object[]): TransferListItem[] {
  const { isMarkedAsUntransferable } = workerThreads as { isMarkedAsUntransferable?(value: object): boolean };
  return transferables.filter((each) => !isMarkedAsUntransferable?.(each)) as TransferListItem[];
}

export function wrapPort(port: MessagePort, listener: PortListener): Port {
  port.on('message', (message) => listener.onMessage(message));
  port.on('messageerror', (error) => listener.onUnreadable(error));
  return {
    post: (message, transferables) => port.postMessage(message, transferables && movable(transferables)),
    receive: () => mayLookAhead && receiveOne(port, listener),
  };
}

/** Hands one waiting message to the listener. False if there is none. */
export function receiveOne(port: MessagePort, listener: PortListener): boolean {
  let received: { message: unknown } | undefined;
  try {
    received = receiveMessageOnPort(port);
  } catch (error) {
    listener.onUnreadable(error);
    return true;
  }
  if (received !== undefined) listener.onMessage(received.message);
  return received !== undefined;
}
