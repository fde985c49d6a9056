import type { ScheduleDatabase } from './schedule.js';

/** By SQLSTATE: a failure to serialize, and a deadlock. */
const CONFLICTS = ['40001', '40P01'];
const MAX_TRIES = 100;

/**
 * Where the database's default isolation is stricter than "read committed", the loser of two statements on one row is
 * undone with an error. Each statement here is a transaction of its own, so it can simply go again.
 */
export function retryingConflicts(database: ScheduleDatabase): ScheduleDatabase {
  return {
    async query(sql, values) {
      for (let tries = 1; ; tries++) {
        try {
          return await database.query(sql, values);
        } catch (error) {
          const { code } = Object(error) as { code?: string };
          if (!CONFLICTS.includes(String(code)) || tries === MAX_TRIES) throw error;
        }
        await new Promise((resolve) => setTimeout(resolve, Math.random() * tries));
      }
    },
  };
}
