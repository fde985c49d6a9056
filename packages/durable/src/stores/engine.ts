import type { IQueueBackend } from 'bullmq';

/** The BullMQ queues that a durable queue is made of are named `<queue>#<tag>`. */
export const TASKS = 'tasks';
/** It holds no jobs: its settings list the live workers. */
export const ROSTER = 'roster';
/** Its one job, which nobody runs, says in which format the queue is stored. */
export const LAYOUT = 'layout';

/** The setting that holds a queue's limits, as JSON. */
export const LIMITS = 'limits';

/** What BullMQ's public back end does for a queue. */
export interface Engine {
  /** Gives the ids whose locks were lost. */
  renewLocks(jobIds: string[], tokens: string[], lockMs: number): Promise<string[]>;
  /** Puts jobs whose lock has lapsed back at the front, and gives their ids. */
  recoverStalled(): Promise<string[]>;
  setPaused(isPaused: boolean): Promise<void>;
  /** Sets entries of a BullMQ queue's settings, or deletes those given as undefined. */
  writeSettings(tag: string, changes: Record<string, string | undefined>): Promise<void>;
  readSettings(tag: string): Promise<Record<string, string>>;
}

export function engineOn(root: IQueueBackend, queue: string): Engine {
  const [tasks, roster] = [TASKS, ROSTER].map((tag) => root.forQueue(`${queue}#${tag}`));
  const backendOf = (tag: string): IQueueBackend => (tag === ROSTER ? roster : tasks);
  return {
    renewLocks: (jobIds, tokens, lockMs) => tasks.extendLocks(jobIds, tokens, lockMs),
    recoverStalled: () => tasks.moveStalledJobsToWait(),
    setPaused: (isPaused) => tasks.pause(isPaused),

    async writeSettings(tag, changes) {
      const gone = Object.keys(changes).filter((field) => changes[field] === undefined);
      const kept = Object.entries(changes).filter((entry): entry is [string, string] => entry[1] !== undefined);
      if (gone.length > 0) await backendOf(tag).removeQueueMetaFields(gone);
      if (kept.length > 0) await backendOf(tag).setQueueMeta(Object.fromEntries(kept));
    },

    readSettings: (tag) => backendOf(tag).getQueueMeta(),
  };
}
