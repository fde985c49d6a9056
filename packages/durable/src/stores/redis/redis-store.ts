import { laneOf } from '../jobs.js';
import { loadRedisPeers } from '../optional-peers.js';
import type { Store, StoreSettings } from '../store.js';
import { redisCatalog } from './redis-catalog.js';
import { redisClaims } from './redis-claims.js';
import { createClient, gatherWrites } from './redis-client.js';
import { redisJobs } from './redis-jobs.js';
import { PREFIX, admitWhenFull, scriptsOn } from './scripts.js';

const ignore = (): void => {};

/** Listeners join this one too, which tells them from those of the first release. Nothing is sent on it. */
const companionOf = (channel: string): string => `${channel}_2`;

export async function openRedisStore(settings: StoreSettings): Promise<Store> {
  const { bullmq, Redis } = await loadRedisPeers();
  const { locks } = settings;

  // A command refused for want of a connection does not say why there is none; the last error event does.
  const client = createClient(Redis, settings);
  gatherWrites(client);
  admitWhenFull(client);
  let whyDisconnected: unknown;
  client.on('error', (error) => (whyDisconnected = error)).on('ready', () => (whyDisconnected = undefined));
  const withRealCause = (error: unknown): never => {
    throw whyDisconnected ?? error;
  };

  // Through Sentinel, the driver goes on trying without a word to its caller.
  await new Promise((resolve, reject) => client.once('error', reject).connect().then(resolve, reject));
  if (client.options.db) await client.select(client.options.db).catch(withRealCause);
  const skipVersionCheck = await client.info('server').then(
    () => false,
    () => true,
  );
  client.options.enableReadyCheck = !skipVersionCheck;
  const options = { connection: client, prefix: PREFIX, skipVersionCheck, ...locks };
  const root = bullmq.createRedisBackend('taskloom', options);
  root.on('error', ignore);
  await root.waitUntilReady();
  const define = scriptsOn(client, withRealCause);

  return {
    ...redisJobs(define),
    ...redisClaims(define, locks?.lockDuration ?? 0),
    ...redisCatalog(define),

    lane: (name) => laneOf(root, name),

    async recoverStalled(lane) {
      return (await lane.backend.moveStalledJobsToWait().catch(withRealCause)).length > 0;
    },

    async publish(channel, text) {
      await client.publish(channel, text);
    },

    subscribe(channel, subscriber) {
      const listener = createClient(Redis, settings);
      const onConnect = (): void => subscriber.onConnect();
      listener.on('error', ignore);
      listener.on('message', (_channel, text) => subscriber.onMessage(text));
      listener.on('ready', () => void listener.subscribe(channel, companionOf(channel)).then(onConnect, ignore));
      listener.connect().catch(ignore);
      // It sends nothing, so it would never learn that the other connection has had to move to a new primary.
      client.on('ready', () => listener.status === 'ready' && listener.disconnect(true));
    },

    async hasOlderListener(channel) {
      const reply = (await client.pubsub('NUMSUB', channel, companionOf(channel)).catch(() => [])) as unknown[];
      return Number(reply[1]) > Number(reply[3]);
    },
  };
}
