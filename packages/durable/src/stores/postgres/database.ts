import { createHash } from 'node:crypto';
import type { Row, Session, WithSession } from './sessions.js';

export const SCHEMA = 'taskloom_queues';

const DEADLOCK = '40P01';
/** A table, a function or the schema itself. */
const MISSING = ['42P01', '42883', '3F000'];

// Each ends with its transaction, so a pooler's other clients never meet one. Every statement here has an index, which
// statistics from before a burst of posts, or of work, would have the planner pass over.
const SETTINGS = [
  'SET TRANSACTION ISOLATION LEVEL READ COMMITTED',
  `SET LOCAL search_path = ${SCHEMA}`,
  'SET LOCAL enable_seqscan = off',
  'SET LOCAL enable_bitmapscan = off',
  'SET LOCAL jit = off',
];

/** An idle queue's statistics make all indexes look alike. With these, the order that a search asks for picks one. */
const FIXED_PLANS = ['SET LOCAL plan_cache_mode = force_generic_plan', 'SET LOCAL enable_sort = off'];

/** A process that freezes between two statements must not keep its locks. */
const BEGIN = ['BEGIN', ...SETTINGS, `SET LOCAL idle_in_transaction_session_timeout = '30s'`].join(';');

/** A statement that runs often. Planning one costs more than running it, so a session of our own does that once. */
export interface Statement {
  readonly name: string;
  readonly text: string;
}

export function statement(text: string): Statement {
  return { name: `taskloom_${createHash('sha256').update(text).digest('hex').slice(0, 16)}`, text };
}

type Value = string | number | boolean | null | readonly (string | number)[];
export type Call = readonly [statement: Statement | string, ...values: Value[]];

/** Runs statements in one round trip, and gives the rows of each. Each sees what was committed when it began. */
export type Run = (...calls: Call[]) => Promise<Row[][]>;

export function codeOf(error: unknown): string {
  return String((Object(error) as { code?: unknown }).code);
}

/** Runs statements on the queues' schema. */
export class Database {
  #restoring: Promise<unknown> | undefined;

  constructor(
    private readonly withSession: WithSession,
    private readonly isUnicode: boolean,
    private readonly restoreSchema: () => Promise<unknown>,
  ) {}

  /** The calls are one transaction, so one can take a lock for the next. */
  readonly run: Run = (...calls) => this.#persist((session) => runOn(session, SETTINGS, calls));

  async rows<R = Row>(...call: Call): Promise<R[]> {
    return (await this.run(call))[0] as R[];
  }

  /** A transaction of several round trips. `use` may be called again, if the first was undone. */
  transaction<T>(use: (run: Run, session: Session) => Promise<T>): Promise<T> {
    return this.#persist(async (session) => {
      await session.script(BEGIN);
      const result = await use((...calls) => runOn(session, [], calls), session);
      await session.script('COMMIT');
      return result;
    });
  }

  /** An envelope's body is JSON too, so what the database's encoding may lack can go as an escape within it. */
  storable(envelopeJson: string): string {
    if (this.isUnicode) return envelopeJson;
    return envelopeJson.replace(/[^\0-\x7f]/g, (unit) => `\\\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  }

  async #persist<T>(attempt: (session: Session) => Promise<T>): Promise<T> {
    try {
      return await this.withSession(attempt);
    } catch (error) {
      // BullMQ's statements lock active rows in no fixed order. The loser was undone, and can simply go again.
      if (codeOf(error) === DEADLOCK) return this.#persist(attempt);
      if (!MISSING.includes(codeOf(error))) throw error;
      // The server has come back empty.
      await (this.#restoring ??= this.restoreSchema().finally(() => (this.#restoring = undefined)));
      return this.withSession(attempt);
    }
  }
}

async function runOn(session: Session, settings: readonly string[], calls: readonly Call[]): Promise<Row[][]> {
  const { prepared } = session;
  const script = [...settings];
  if (calls.some(([each]) => typeof each !== 'string')) script.push(...FIXED_PLANS);
  const positions = calls.map(([each, ...values]) => {
    const literals = values.map(literal);
    if (typeof each === 'string' || !prepared) {
      const text = typeof each === 'string' ? each : each.text;
      return script.push(text.replace(/\$(\d+)/g, (_, number: string) => literals[Number(number) - 1])) - 1;
    }
    if (!prepared.has(each.name)) script.push(`PREPARE ${each.name} AS ${each.text}`);
    prepared.add(each.name);
    return script.push(`EXECUTE ${each.name} (${literals.join()})`) - 1;
  });
  const results = await session.script(script.join(';\n'));
  return positions.map((position) => results[position]);
}

/**
 * The protocol takes parameters for one statement at a time, so these go in the text. Between dollar quotes whose tag
 * the value lacks, no character has a meaning, whatever the server's settings.
 */
function literal(value: Value): string {
  if (value === null) return 'NULL';
  if (typeof value === 'object') return `ARRAY[${value.map(literal).join()}]::text[]`;
  const text = String(value);
  if (text.includes('\0')) throw new TypeError('PostgreSQL cannot store the character NUL');
  let tag = '$v';
  while (text.includes(tag)) tag = `$v${Math.floor(Math.random() * 1e9)}`;
  return ` ${tag}$${text}${tag}$ `;
}
