// All that a store holds of one queue, as JSON, by way of the driver alone.
import { Redis } from 'ioredis';
import pg from 'pg';
import type { ServerKind } from './servers.js';

const TABLES = ['job', 'meta'];

async function withRedis<T>(url: string, use: (redis: Redis) => Promise<T>): Promise<T> {
  const redis = new Redis(url);
  return use(redis).finally(() => redis.disconnect());
}

async function withPostgres<T>(url: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = new pg.Client(url);
  await client.connect();
  return use(client).finally(() => client.end());
}

/** On Redis, the commands that make its keys, without BullMQ's log. On PostgreSQL, the rows of each table. */
export function dumpQueue(kind: ServerKind, url: string, queue: string): Promise<any[]> {
  if (kind === 'postgres') {
    const select = (table: string) =>
      `SELECT '${table}' AS table, jsonb_strip_nulls(to_jsonb(t)) AS row FROM taskloom_queues.${table} t WHERE queue LIKE $1`;
    return withPostgres(
      url,
      async (client) => (await client.query(TABLES.map(select).join(' UNION ALL '), [`${queue}#%`])).rows,
    );
  }
  return withRedis(url, async (redis) => {
    const commands: unknown[] = [];
    for (const key of (await redis.keys(`taskloom:${queue}#*`)).sort()) {
      const type = await redis.type(key);
      if (type === 'string') commands.push(['SET', key, await redis.get(key)]);
      if (type === 'hash') commands.push(['HSET', key, ...Object.entries(await redis.hgetall(key)).flat()]);
      if (type === 'list') commands.push(['RPUSH', key, ...(await redis.lrange(key, 0, -1))]);
      if (type === 'set') commands.push(['SADD', key, ...(await redis.smembers(key))]);
      if (type === 'zset')
        commands.push(['ZADD', key, ...(await redis.zrange(key, 0, '-1', 'WITHSCORES')).flat().reverse()]);
    }
    return commands;
  });
}

export async function restoreQueue(kind: ServerKind, url: string, dump: any[]): Promise<void> {
  if (kind === 'redis') {
    await withRedis(url, (redis) => Promise.all(dump.map(([command, ...args]) => redis.call(command, args))));
    return;
  }
  await withPostgres(url, async (client) => {
    for (const { table, row } of dump) {
      const name = `taskloom_queues.${table}`;
      await client.query(`INSERT INTO ${name} SELECT * FROM jsonb_populate_record(NULL::${name}, $1)`, [row]);
    }
    await client.query(`SELECT setval('taskloom_queues.job_seq', max(seq)) FROM taskloom_queues.job`);
  });
}
