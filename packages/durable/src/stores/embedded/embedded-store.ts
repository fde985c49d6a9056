import { invalidState } from '#core';
import { loadEmbeddedPeers } from '../optional-peers.js';
import { openStoreOn } from '../postgres/postgres-store.js';
import type { WithSession } from '../postgres/sessions.js';
import type { Store, StoreSettings, Subscriber } from '../store.js';
import { acquireDatabase } from './embedded-database.js';

/** The PostgreSQL store, on a PGlite in this process. */
export async function openEmbeddedStore(settings: StoreSettings): Promise<Store> {
  const { address, signal, patiently } = settings;
  const database = acquireDatabase(address);
  signal.addEventListener('abort', () => settings.onClosing(database.release()));
  const { messages } = database;
  const publish = async (channel: string, text: string): Promise<void> => void messages.emit(channel, text);
  const subscribe = (channel: string, subscriber: Subscriber): void => {
    const listener = (text: string): void => subscriber.onMessage(text);
    messages.on(channel, listener);
    signal.addEventListener('abort', () => messages.off(channel, listener));
    subscriber.onConnect();
  };

  patiently(database.started).catch(() => {});
  // It asks for the session before any await, and opens within that one. So a transaction that the app begins after it
  // has made a runner comes second, and a post within that finds the store open.
  return database.withSession(async (session) => {
    let current: WithSession = (use) => use(session);
    const withSession: WithSession = (use) => current(use);
    const open = async (): Promise<Store> =>
      openStoreOn(await loadEmbeddedPeers(), { withSession }, { publish, subscribe }, settings);
    const store = await patiently(open());
    current = database.withSession;
    const addWithin: Store['addWithin'] = async (transaction, job, channel, message) => {
      if (!database.own) {
        const advice = 'Give your PGlite as `connection`, to every runner and worker';
        throw invalidState('queue-mismatch', `transaction is on another database than ${address.label}. ${advice}`);
      }
      const uncommitted = await store.addWithin!(transaction, job, '', '');
      // A worker that hears it has to wait for the one connection, and so for the transaction to end.
      await publish(channel, message);
      return uncommitted;
    };
    return { ...store, addWithin };
  });
}
