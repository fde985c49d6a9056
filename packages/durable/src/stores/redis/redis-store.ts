import { engineOn } from '../engine.js';
import { loadRedisPeers } from '../optional-peers.js';
import type { Store, StoreSettings } from '../store.js';
import { PREFIX, READ_LAYOUT, WRITE_LAYOUT } from './bullmq-scripts.js';
import { evenWhenFull } from './full-server.js';
import { redisCatalog } from './redis-catalog.js';
import { redisClaims } from './redis-claims.js';
import { createClient, gatherWrites } from './redis-client.js';
import { redisEarlierLanes } from './redis-earlier-lanes.js';
import { redisJobs } from './redis-jobs.js';
import { Scripts, counted } from './scripts.js';

const ignore = (): void => {};

export async function openRedisStore(settings: StoreSettings): Promise<Store> {
  const { bullmq, Redis } = await settings.patiently(loadRedisPeers());
  const { queue, locks } = settings;

  // A command refused for want of a connection does not say why there is none; the last error event does.
  const client = createClient(Redis, settings);
  gatherWrites(client);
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
  const scripts = new Scripts(client, queue, withRealCause);
  const readLayout = scripts.define<string | null>(READ_LAYOUT);
  const writeLayout = scripts.define<void>(WRITE_LAYOUT);

  const store: Store = {
    ...evenWhenFull(engineOn(root, queue), scripts, withRealCause),
    ...redisJobs(scripts),
    ...redisClaims(scripts),
    ...redisCatalog(scripts),
    earlier: redisEarlierLanes(scripts),

    readLayout: async () => (await readLayout()) ?? undefined,
    writeLayout: (expected, layout) => writeLayout([expected ?? '', layout, ...counted([])]),
    usePartitions: (count) => void (scripts.partitions = count),

    async publish(channel, text) {
      await client.publish(channel, text);
    },

    subscribe(channel, subscriber) {
      const listener = createClient(Redis, settings);
      const onConnect = (): void => subscriber.onConnect();
      listener.on('error', ignore);
      listener.on('message', (_channel, text) => subscriber.onMessage(text));
      listener.on('ready', () => void listener.subscribe(channel).then(onConnect, ignore));
      listener.connect().catch(ignore);
      // It sends nothing, so it would never learn that the other connection has had to move to a new primary.
      client.on('ready', () => listener.status === 'ready' && listener.disconnect(true));
    },
  };
  await settings.prepare(store);
  return store;
}
