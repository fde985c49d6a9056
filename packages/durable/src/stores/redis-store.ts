import type { Redis } from 'ioredis';
import { loadRedisPeers } from './optional-peers.js';
import { CANCEL_MARK, RECONNECT_MS, flowEntries, throwFirstFailure } from './store.js';
import type { JobRecord, Place, Store, StoreSettings } from './store.js';

const PREFIX = 'taskloom';
const WRITE_BYTES = 6000;
const MARK = JSON.stringify(CANCEL_MARK);

// Both scripts read the hash that BullMQ keeps for a job.
const PEEK = `
  local records = {}
  for i, key in ipairs(KEYS) do
    local job = redis.call('HMGET', key, 'name', 'finishedOn', 'progress', 'returnvalue', 'failedReason')
    local state = job[2] and 'finished' or redis.call('EXISTS', key .. ':lock') == 1 and 'active' or 'waiting'
    records[i] = job[1] and { state, job[3], job[2] and (job[4] or job[5]) }
  end
  return records`;

const MARK_CANCELLED = `
  local job = redis.call('HMGET', KEYS[1], 'name', 'finishedOn', 'progress')
  if not job[1] or job[2] or job[3] == ARGV[1] then return 0 end
  redis.call('HSET', KEYS[1], 'progress', ARGV[1])
  return 1`;

type PeekReply = [state: JobRecord['state'], progress: string | null, outcome: string | null] | null;

export async function openRedisStore({ address, timeoutMs, locks, signal }: StoreSettings): Promise<Store> {
  const { bullmq, Redis } = await loadRedisPeers();

  const createClient = (): Redis => {
    signal.throwIfAborted();
    const client = new Redis(address.urlForDriver(), {
      lazyConnect: true,
      // The caller decides what is tried again. A command that the driver kept could land long after its post failed.
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      autoResendUnfulfilledCommands: false,
      autoResubscribe: false,
      retryStrategy: () => RECONNECT_MS,
      connectTimeout: timeoutMs,
      socketTimeout: timeoutMs,
      disconnectTimeout: 50,
      keepAlive: 10_000,
    });
    signal.addEventListener('abort', () => client.disconnect());
    return client;
  };

  // A command refused for want of a connection does not say why there is none; the last error event does.
  const client = createClient();
  gatherWrites(client);
  let whyDisconnected: unknown;
  client.on('error', (error) => (whyDisconnected = error)).on('ready', () => (whyDisconnected = undefined));
  const withRealCause = (error: unknown): never => {
    throw whyDisconnected ?? error;
  };

  await client.connect().catch(withRealCause);
  const options = { connection: client, prefix: PREFIX, ...locks };
  const root = bullmq.createRedisBackend('taskloom', options);
  root.on('error', () => {});
  await root.waitUntilReady();
  const keyOf = ({ lane, jobId }: Place): string => lane.backend.toKey(jobId);

  return {
    lane: (name) => ({ name, backend: root.forQueue(name) }),

    async add(jobs) {
      const entries = flowEntries(jobs, PREFIX);
      // A transaction doubles the driver's work, and is needed only where a job could get in without the one before it.
      const ordered = jobs.filter((job) => job.isOrdered);
      if (new Set(ordered.map(({ lane }) => lane)).size === ordered.length) {
        const added = entries.map(({ jobData, jobId }, index) => jobs[index].lane.backend.addJob(jobData, jobId));
        return void (await Promise.all(added).catch(withRealCause));
      }
      const results = await root.addFlow(entries).catch(withRealCause);
      // Inside a transaction the driver does not notice a script that the server forgot. A new connection resends it.
      if (results.some(([error]) => error?.message.startsWith('NOSCRIPT'))) client.disconnect(true);
      throwFirstFailure(results);
    },

    async peek(places) {
      const replies = (await client
        .eval(PEEK, places.length, ...places.map(keyOf))
        .catch(withRealCause)) as PeekReply[];
      return replies.map((reply) =>
        reply ? { state: reply[0], cancelled: reply[1] === MARK, outcome: reply[2] || undefined } : undefined,
      );
    },

    async markCancelled(place) {
      return (await client.eval(MARK_CANCELLED, 1, keyOf(place), MARK).catch(withRealCause)) === 1;
    },

    async recoverStalled(lane) {
      return (await lane.backend.moveStalledJobsToWait().catch(withRealCause)).length > 0;
    },

    async publish(channel, text) {
      await client.publish(channel, text);
    },

    subscribe(channel, subscriber) {
      const listener = createClient();
      const ignore = (): void => {};
      listener.on('error', ignore);
      listener.on('message', (_channel, text) => subscriber.onMessage(text));
      listener.on('ready', () => void listener.subscribe(channel).then(() => subscriber.onConnect(), ignore));
      listener.connect().catch(ignore);
    },
  };
}

/**
 * Sends the commands of one turn of the event loop together, which saves both ends a system call for each.
 * A long run goes in parts, so that the server works on one while this thread makes the next.
 */
function gatherWrites(client: Redis): void {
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
