import type { Host } from '../../../host/host.js';
import type { ThreadHost } from '../../../host/thread-host.js';
import { BoardTransport } from './board-transport.js';
import { MessageTransport } from './message-transport.js';
import type { StartWorker, Transport } from './transport.js';

/** The one place that chooses how a worker is reached. */
export function createTransport(host: ThreadHost, clock: Host, start: StartWorker): Transport {
  return host.sharesMemory ? new BoardTransport(host, start, clock) : new MessageTransport(host, start);
}
