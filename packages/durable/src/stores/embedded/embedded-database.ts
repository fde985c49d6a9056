import { EventEmitter } from 'node:events';
import { existsSync, mkdirSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { TaskloomError } from 'taskloom';
import { invalidState, messageOf, threadState } from '#core';
import type { Session, WithSession } from '../postgres/sessions.js';
import type { StoreAddress } from '../store-address.js';
import { LOCK_PREFIX, lockFolder } from './folder-lock.js';
import { PgliteThread, findPglite, type Pglite } from './pglite-thread.js';

/** While this file is in a folder, the database there is only half made. */
const UNFINISHED = 'taskloom-unfinished';

/** A PGlite that the app has made, and uses too. */
interface OwnPglite {
  readonly waitReady: Promise<void>;
  transaction<T>(use: (transaction: Pglite) => Promise<T>): Promise<T>;
}

/** One PGlite, for all in this process that have its URL. */
export interface EmbeddedDatabase {
  /** Resolves once it has started, which takes seconds. */
  readonly started: Promise<unknown>;
  readonly withSession: WithSession;
  /** The PGlite, if the app has made it. */
  readonly own?: object;
  /** Takes the place of LISTEN and NOTIFY. */
  readonly messages: EventEmitter;
  /** The last release of a folder closes its database. One in memory lasts as long as the process. */
  release(): Promise<void>;
}

interface Shared extends Omit<EmbeddedDatabase, 'release'> {
  users: number;
  close?(): Promise<void>;
}

const byLocation = new Map<string, Shared>();
const byOwn = new WeakMap<object, Shared>();
const closings = new Map<string, Promise<void>>();

export function acquireDatabase(address: StoreAddress): EmbeddedDatabase {
  const url = address.urlForDriver();
  const own = address.ownDatabase as OwnPglite | undefined;
  if (threadState.thread && !own) {
    const why =
      'so a task on a thread or in a child process would get one of its own. Post from a service, or use a server';
    throw invalidState('unsupported', `The store at ${url} belongs to the thread that opens it, ${why}`);
  }
  const folder = url.startsWith('pglite:') ? makeFolder(url.slice('pglite://'.length)) : undefined;
  const location = folder ?? url;
  const isShared = folder !== undefined || !own;
  const shared = (isShared ? byLocation.get(location) : byOwn.get(own)) ?? (own ? borrow(own, folder) : start(folder));
  if (own && shared.own !== own)
    throw invalidState('folder-in-use', `The folder ${folder} is in use by another PGlite in this process`);
  if (isShared) byLocation.set(location, shared);
  else byOwn.set(own, shared);
  shared.users++;
  const forget = (): void => void (byLocation.get(location) === shared && byLocation.delete(location));
  shared.started.catch(forget);

  let released: Promise<void> | undefined;
  const release = async (): Promise<void> => {
    if (--shared.users > 0 || folder === undefined) return;
    forget();
    closings.set(
      folder,
      shared.close!().catch(() => {}),
    );
    await closings.get(folder);
  };
  return { ...shared, release: () => (released ??= release()) };
}

function makeFolder(path: string): string {
  try {
    mkdirSync(resolve(path), { recursive: true });
    return realpathSync(path);
  } catch (cause) {
    throw invalidState('store-refused', `The folder ${resolve(path)} cannot hold a store: ${messageOf(cause)}`, {
      cause,
    });
  }
}

async function lock(folder: string | undefined): Promise<() => void> {
  if (folder === undefined) return () => {};
  await closings.get(folder);
  return lockFolder(folder);
}

function sessionOn(pglite: Pglite, prepared?: Set<string>): Session {
  return {
    script: async (text) => (await pglite.exec(text)).map(({ rows }) => rows),
    query: (text, values) => pglite.query(text, values),
    prepared,
  };
}

const createMessages = (): EventEmitter => new EventEmitter().setMaxListeners(0);

function borrow(own: OwnPglite, folder: string | undefined): Shared {
  const locked = lock(folder);
  return {
    own,
    users: 0,
    messages: createMessages(),
    started: Promise.all([locked, own.waitReady]),
    // A transaction is the public way to keep the app's own statements out. Ours begin and end as they do on a server.
    withSession: (use) =>
      own.transaction(async (transaction) => {
        await Promise.all([locked, transaction.exec('COMMIT'), nextTurn()]);
        return use(sessionOn(transaction));
      }),
    close: async () => (await locked)(),
  };
}

function start(folder: string | undefined): Shared {
  const started = startThread(folder);
  const prepared = new Set<string>();
  let turn: Promise<unknown> = started;
  const inTurn = <T>(use: (thread: PgliteThread) => Promise<T>): Promise<T> => {
    const result = turn.then(async () => use((await started).thread));
    turn = result.catch(() => {});
    return result;
  };
  return {
    users: 0,
    messages: createMessages(),
    started,
    withSession: (use) =>
      inTurn((thread) =>
        use(sessionOn(thread, prepared)).catch(async (error: unknown) => {
          prepared.clear();
          await thread.exec('ROLLBACK; DEALLOCATE ALL');
          throw error;
        }),
      ),
    close: () => inTurn((thread) => thread.close()).then(async () => (await started).unlock()),
  };
}

async function startThread(folder: string | undefined): Promise<{ thread: PgliteThread; unlock(): void }> {
  let path: string;
  try {
    path = findPglite();
  } catch (cause) {
    const message = 'An embedded store needs PGlite. Run: npm install @electric-sql/pglite@0.6';
    throw new TaskloomError('ERR_MODULE_LOAD', message, { cause });
  }
  const unlock = await lock(folder);
  let thread: PgliteThread | undefined;
  try {
    if (folder !== undefined) prepareFolder(folder);
    thread = new PgliteThread(path, folder);
    await thread.exec('SELECT 1');
    if (folder !== undefined) rmSync(join(folder, UNFINISHED), { force: true });
    return { thread, unlock };
  } catch (error) {
    await thread?.close();
    unlock();
    if (error instanceof TaskloomError) throw error;
    throw invalidState('store-refused', `PGlite did not start in ${folder ?? 'memory'}: ${messageOf(error)}`);
  }
}

/** A process that was killed while it made the database has stored nothing in it, so that is made again. */
function prepareFolder(folder: string): void {
  const names = readdirSync(folder).filter((name) => !name.startsWith(LOCK_PREFIX) && name !== UNFINISHED);
  const isOthers = (name: string): boolean => name.startsWith('.') || name === 'lost+found';
  const files = names.filter((name) => !isOthers(name));
  if (existsSync(join(folder, UNFINISHED))) {
    for (const name of files.filter((each) => /^(PG_VERSION|base|global|pg_.*|post(gresql|master)\..*)$/.test(each))) {
      rmSync(join(folder, name), { recursive: true });
    }
  } else if (files.length === 0) writeFileSync(join(folder, UNFINISHED), '');
  else if (!files.includes('PG_VERSION')) {
    throw invalidState(
      'store-refused',
      `The folder ${folder} holds other files, and no database. Give an empty or a new one`,
    );
  }
}
