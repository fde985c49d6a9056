import { TaskloomError } from 'taskloom';

// Each import stands in a `try`, so that a bundler accepts a peer that is not installed. The CommonJS build turns
// them into `require`, which jest needs.

export type BullMq = typeof import('bullmq');
export type Pg = Pick<typeof import('pg'), 'Client' | 'Pool'>;

export async function loadRedisPeers(): Promise<{ bullmq: BullMq; Redis: typeof import('ioredis').Redis }> {
  try {
    return { bullmq: checked(await import('bullmq')), Redis: (await import('ioredis')).Redis };
  } catch (cause) {
    throw missing('Redis', 'ioredis', cause);
  }
}

export async function loadPostgresPeers(): Promise<{ bullmq: BullMq; pg: Pg }> {
  try {
    const pg = await import('pg');
    return { bullmq: checked(await import('bullmq')), pg: pg.default ?? pg };
  } catch (cause) {
    throw missing('PostgreSQL', 'pg', cause);
  }
}

function checked(bullmq: BullMq): BullMq {
  if (typeof bullmq.createPostgresBackend !== 'function') throw new Error('The installed bullmq is older than 6');
  return bullmq;
}

function missing(server: string, driver: string, cause: unknown): TaskloomError {
  const message = `A durable queue on ${server} needs bullmq 6 and ${driver}. Run: npm install bullmq@6 ${driver}`;
  return new TaskloomError('ERR_MODULE_LOAD', message, { cause });
}
