import type { Redis, RedisOptions } from 'ioredis';
import { RECONNECT_MS, type StoreSettings } from '../store.js';

const WRITE_BYTES = 6000;

/** A client that is not yet connected. Once it is, it reconnects by itself, and follows the primary. */
export function createClient(Driver: typeof Redis, { address, timeoutMs, signal }: StoreSettings): Redis {
  signal.throwIfAborted();
  const { password, ...chosen } = address.optionsForDriver() ?? {};
  const fixed: RedisOptions = {
    lazyConnect: true,
    // The caller decides what is tried again. A command that the driver kept could land long after its post failed.
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    retryStrategy: () => RECONNECT_MS,
    sentinelRetryStrategy: () => RECONNECT_MS,
    // A primary that was demoted keeps its connections, while its address may lead to the new one.
    reconnectOnError: ({ message }) => /\b(READONLY|MASTERDOWN)\b/.test(message),
    // Replies are read in the driver's usual shapes.
    ...{ stringNumbers: false, replyMapping: 'legacy' },
  };
  const defaults: RedisOptions = {
    connectTimeout: timeoutMs,
    socketTimeout: timeoutMs,
    sentinelCommandTimeout: Math.min(timeoutMs, 2000),
    failoverDetector: true,
    disconnectTimeout: 50,
    keepAlive: 10_000,
    // The check needs INFO, so it waits until that is known to be allowed.
    enableReadyCheck: false,
  };
  // The driver takes three of these in any order, and the first to give a setting wins.
  const strongest = { ...chosen, ...(typeof password === 'string' && { password }), ...fixed };
  const client = new Driver(...([strongest, address.urlForDriver(), defaults] as unknown as []));
  if (typeof password === 'function') askBeforeEachConnect(client, password as () => Promise<string>, signal);
  // The driver would report this, and go on in database 0.
  client.on('error', (error: { command?: { name: string } }) => {
    if (error.command?.name === 'select') client.disconnect(true);
  });
  signal.addEventListener('abort', () => client.disconnect());
  return client;
}

/** ioredis takes only a fixed password. It reconnects through its own `connect`, and reads its options then. */
function askBeforeEachConnect(client: Redis, fetchPassword: () => Promise<string>, signal: AbortSignal): void {
  const connect = client.connect.bind(client);
  client.connect = async () => {
    try {
      client.options.password = await fetchPassword();
    } catch (error) {
      // The last one may still do, and if not, the next try asks again.
      client.emit('error', error);
    }
    signal.throwIfAborted();
    return connect();
  };
}

/**
 * Sends the commands of one turn of the event loop together, which saves both ends a system call for each.
 * A long run goes in parts, so that the server works on one while this thread makes the next.
 */
export function gatherWrites(client: Redis): void {
  const send = client.sendCommand.bind(client);
  client.sendCommand = (...args) => {
    const { stream } = client;
    if (stream?.writableCorked === 0) {
      stream.cork();
      setImmediate(() => stream.uncork());
    } else if (stream?.writableLength > WRITE_BYTES) {
      stream.uncork();
      stream.cork();
    }
    return send(...args);
  };
}
