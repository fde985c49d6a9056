import { invalidState, quote } from '#core';
import type { Jobs, NewJob, Transaction } from '../jobs.js';
import {
  ADD,
  ADD_ARRIVAL,
  FIND_LINES,
  HOLD_DEBOUNCE,
  IS_TRANSACTION_OPEN,
  REPLACE,
  WAIT_BRIEFLY,
} from './bullmq-statements.js';
import { SCHEMA, codeOf, type Call } from './database.js';
import { explainLockTimeout, linesOf, type Lines } from './postgres-lines.js';
import type { Row } from './sessions.js';

/** A table, or the schema itself. */
const MISSING = ['42P01', '3F000'];

/** A driver gives `{ rows }`, and Prisma the rows themselves. */
async function firstRow(transaction: Transaction, text: string, ...values: string[]): Promise<Row | undefined> {
  const result = await transaction.query(text, values);
  const rows: unknown = Array.isArray(result) ? result : (Object(result) as { rows?: unknown }).rows;
  return Array.isArray(rows) ? (rows[0] as Row | undefined) : undefined;
}

export function postgresPosts(lines: Lines, databaseName: string): Required<Pick<Jobs, 'add' | 'addWithin'>> {
  const { database, lane } = lines;

  const entryOf = ({ jobId, name, data, band, line, dueAt, debounce }: NewJob, leads?: boolean): string => {
    const fields = JSON.stringify({ id: jobId, name, band, line, due_at: dueAt, debounce, leads });
    return `${fields.slice(0, -1)},"data":${database.storable(data)}}`;
  };

  const addArrival = (transaction: Transaction, job: NewJob, channel = '', message = ''): Promise<Row | undefined> =>
    firstRow(transaction, ADD_ARRIVAL, lane, entryOf(job), String(Date.now()), databaseName, channel, message);

  async function addTogether(jobs: readonly NewJob[]): Promise<void> {
    const joined = new Set<string>();
    const entries = jobs.map((job) => {
      const leads = job.line !== undefined && job.dueAt === undefined && joined.size < joined.add(job.line).size;
      return entryOf(job, leads && lines.partitions === 0);
    });
    const mayExist = jobs.some((job) => job.mayExist);
    const calls: Call[] = lines.lock([...joined]);
    if (mayExist) calls.push([WAIT_BRIEFLY]);
    calls.push([ADD, lane, `[${entries.join()}]`, Date.now()]);
    // Otherwise the first job of each line has become its head, or has one before it.
    if (mayExist || lines.partitions > 0) calls.push(...lines.advance([...joined]));
    await database.run(...calls);
  }

  /** Gives the id of the job that `job` has replaced. Without one, `job` has the debounce key, and is yet to be added. */
  async function debounce(
    transaction: Transaction,
    job: NewJob,
    lockLineOf: (jobId: string) => Promise<string | undefined>,
  ): Promise<string | undefined> {
    const hold = (takesOver: boolean): Promise<Row | undefined> =>
      firstRow(transaction, HOLD_DEBOUNCE, lane, job.debounce!, job.jobId, String(takesOver));
    const holder = (await hold(false))?.value;
    if (typeof holder !== 'string')
      throw new TypeError("To debounce, transaction.query must give the statement's rows");
    if (holder === job.jobId) return undefined;
    if (await firstRow(transaction, REPLACE, lane, entryOf(job), holder, (await lockLineOf(holder)) ?? ''))
      return holder;
    await hold(true);
    return undefined;
  }

  const addDebounced = (job: NewJob): Promise<string> =>
    database.transaction(async (run, session) => {
      await run([WAIT_BRIEFLY]);
      let locked: string[] = [];
      const replaced = await debounce(session, job, async (holder) => {
        locked = linesOf((await run([FIND_LINES, lane, [holder]]))[0]);
        if (locked.length > 0) await run(...lines.lock(locked));
        return locked[0];
      });
      if (locked.length > 0) await run(...lines.advance(locked));
      if (!replaced) await addArrival(session, job);
      return replaced ?? job.jobId;
    });

  const elsewhere = (detail: string, cause?: unknown): Error =>
    invalidState(
      'queue-mismatch',
      `transaction must be on the queue's database, ${quote(databaseName)}, but ${detail}`,
      {
        cause,
      },
    );

  return {
    async add(jobs) {
      const plain = jobs.filter((job) => !job.debounce);
      const jobIds: string[] = [];
      try {
        if (plain.length > 0) await addTogether(plain);
        for (const job of jobs) jobIds.push(job.debounce ? await addDebounced(job) : job.jobId);
      } catch (error) {
        explainLockTimeout(error);
      }
      return jobIds;
    },

    async addWithin(transaction, job, channel, message) {
      try {
        // A line's lock would last as long as the caller's transaction, so a job that is in its line is not replaced.
        const replaced = job.debounce && (await debounce(transaction, job, async () => undefined));
        const jobId = replaced || job.jobId;
        // After a replacement this adds nothing, and only sends the message.
        const row = await addArrival(transaction, { ...job, jobId }, channel, message);
        if (row && row.database !== databaseName) throw elsewhere(`it is on ${quote(String(row.database))}`);
        const isOpen = async (): Promise<boolean> =>
          row !== undefined && (await database.rows(IS_TRANSACTION_OPEN, String(row.transaction)))[0].is_open === true;
        return { jobId, isOpen };
      } catch (error) {
        throw MISSING.includes(codeOf(error)) ? elsewhere(`its own has no schema ${SCHEMA}`, error) : error;
      }
    },
  };
}
