// PGlite loads itself by dynamic import, which jest's sandbox forbids, so it runs on a thread beside the test.
import { SingleThreadTaskRunner, ThreadPool, threadModule } from 'taskloom';

export function embeddedDatabase() {
  const pool = new ThreadPool({ workers: 1 });
  const { Database } = threadModule<any>(require.resolve('./embedded-database-thread.cjs')) as any;
  const database: any = new SingleThreadTaskRunner({ pool }).create(Database);
  return {
    query: async (sql: string, values?: unknown[]): Promise<{ rows: any[] }> => database.query(sql, values),
    close: () => pool.shutdown(),
  };
}
