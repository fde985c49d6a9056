import { LAYOUT, TASKS, engineOn, type Engine } from '../engine.js';
import { loadPostgresPeers, type BullMq } from '../optional-peers.js';
import type { Store, StoreSettings } from '../store.js';
import { backendOn } from './bullmq-backend.js';
import { ADD_LAYOUT, MOVE_TO_FRONT, READ_LAYOUT, REPLACE_LAYOUT } from './bullmq-statements.js';
import { Database } from './database.js';
import { postgresCatalog } from './postgres-catalog.js';
import { postgresClaims } from './postgres-claims.js';
import { postgresEarlierLanes } from './postgres-earlier-lanes.js';
import { postgresJobs } from './postgres-jobs.js';
import { Lines } from './postgres-lines.js';
import { postgresPosts } from './postgres-posts.js';
import { prepareSchema, type Survey } from './schema.js';
import { connectToServer } from './server.js';
import type { Session, Sessions } from './sessions.js';

export async function openPostgresStore(settings: StoreSettings): Promise<Store> {
  const { bullmq, pg } = await settings.patiently(loadPostgresPeers());
  settings.signal.throwIfAborted();
  const server = connectToServer(pg, settings);
  const publish = async (channel: string, text: string): Promise<void> =>
    void (await server.withSession((session) => session.query('SELECT pg_notify($1, $2)', [channel, text])));
  return openStoreOn(bullmq, server, { publish, subscribe: server.subscribe }, settings);
}

/** The store on any PostgreSQL, a server or one in this process. */
export async function openStoreOn(
  bullmq: BullMq,
  sessions: Sessions,
  messages: Pick<Store, 'publish' | 'subscribe'>,
  settings: StoreSettings,
): Promise<Store> {
  const { queue, locks, signal } = settings;
  const prepare = (): Promise<Survey> => prepareSchema(bullmq, sessions, signal);
  const survey = await prepare();
  const database = new Database(sessions.withSession, survey.encoding === 'UTF8', prepare);
  const engineWith = (query: Session['query']): Engine => engineOn(backendOn(bullmq, query, locks), queue);
  const [lane, layoutLane] = [TASKS, LAYOUT].map((tag) => `${queue}#${tag}`);
  const lines = new Lines(database, lane);

  const store: Store = {
    ...engineWith((text, values) => database.transaction((_, session) => session.query(text, values))),
    ...messages,
    ...postgresPosts(lines, survey.database),
    ...postgresJobs(lines),
    ...postgresClaims(lines),
    ...postgresCatalog(database, lane),
    earlier: postgresEarlierLanes(lines, queue),

    recoverStalled: () =>
      database.transaction(async (run, session) => {
        const jobIds = await engineWith((text, values) => session.query(text, values)).recoverStalled();
        if (jobIds.length > 0) await run([MOVE_TO_FRONT, lane, jobIds]);
        return jobIds;
      }),

    readLayout: async () => (await database.rows<{ data: string }>(READ_LAYOUT, layoutLane))[0]?.data,

    async writeLayout(expected, layout) {
      await database.run(expected ? [REPLACE_LAYOUT, layoutLane, expected, layout] : [ADD_LAYOUT, layoutLane, layout]);
    },

    usePartitions: (count) => void (lines.partitions = count),
  };
  await settings.prepare(store);
  return store;
}
