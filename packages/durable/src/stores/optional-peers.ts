import { TaskloomError } from 'taskloom';

// Each import stands in a `try`, so that a bundler accepts a peer that is not installed. The CommonJS build turns
// them into `require`, which jest needs.

export const TESTED_PEERS = 'bullmq 6.7.0 to 6.9.0, ioredis 5.4.1 to 6.2, pg 8.9 to 8.23 and PGlite 0.6';

export type BullMq = typeof import('bullmq');
export type Pg = Pick<typeof import('pg'), 'Client' | 'Pool'>;

export async function loadRedisPeers(): Promise<{ bullmq: BullMq; Redis: typeof import('ioredis').Redis }> {
  try {
    const { Redis } = await import('ioredis');
    if (typeof Redis !== 'function') throw new Error('The installed ioredis is too old');
    return { bullmq: checked(await import('bullmq')), Redis };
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

export async function loadEmbeddedPeers(): Promise<BullMq> {
  try {
    return checked(await import('bullmq'));
  } catch (cause) {
    throw missing('PGlite', '@electric-sql/pglite', cause);
  }
}

function checked(bullmq: BullMq): BullMq {
  if (typeof bullmq.createPostgresBackend !== 'function') throw new Error('The installed bullmq is older than 6');
  return bullmq;
}

function missing(server: string, driver: string, cause: unknown): TaskloomError {
  const message = `A durable queue on ${server} needs bullmq and ${driver} (tested: ${TESTED_PEERS}). Run: npm install bullmq@6 ${driver}`;
  return new TaskloomError('ERR_MODULE_LOAD', message, { cause });
}
