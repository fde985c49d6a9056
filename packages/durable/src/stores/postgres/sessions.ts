export type Row = Record<string, unknown>;

/** One connection, for as long as it is lent. */
export interface Session {
  /** Runs the statements of `text` in one round trip, and gives the rows of each. */
  script(text: string): Promise<Row[][]>;
  /** Runs one statement with its `$1`, `$2`, … values. */
  query(text: string, values?: unknown[]): Promise<{ rows: Row[] }>;
  /**
   * The names of the statements that it has prepared. Undefined if nothing may be left on it, because others use the
   * server's end too: behind a pooler, that goes to another client after each transaction.
   */
  readonly prepared: Set<string> | undefined;
}

/** Lends a session to `use`. If `use` rejects, the transaction that it left open is undone. */
export type WithSession = <T>(use: (session: Session) => Promise<T>) => Promise<T>;

export interface Sessions {
  withSession: WithSession;
  /** On a connection of its own, with no time limit. A database with one connection has none. */
  withLongSession?: WithSession;
}
