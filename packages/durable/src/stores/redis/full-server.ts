import { TASKS, type Engine } from '../engine.js';
import { RECOVER_STALLED, RENEW_LOCKS, WRITE_SETTINGS } from './bullmq-scripts.js';
import type { Scripts } from './scripts.js';

/**
 * At `maxmemory` Redis refuses BullMQ's calls, though workers need them to empty it. Then a script of ours does the same.
 * Any other error goes to `explain`.
 */
export function evenWhenFull(engine: Engine, scripts: Scripts, explain: (error: unknown) => never): Engine {
  const [renewLocks, recoverStalled] = [RENEW_LOCKS, RECOVER_STALLED].map((lua) => scripts.define<string[]>(lua));
  const writeSettings = scripts.define<void>(WRITE_SETTINGS);
  const orElse = <T>(call: Promise<T>, whenFull: () => Promise<T>): Promise<T> =>
    call.catch((error: unknown) => (/\bOOM\b/.test(String(error)) ? whenFull() : explain(error)));

  return {
    renewLocks: (jobIds, tokens, lockMs) =>
      orElse(engine.renewLocks(jobIds, tokens, lockMs), () =>
        renewLocks([lockMs, ...jobIds.flatMap((jobId, at) => [jobId, tokens[at]])]),
      ),
    recoverStalled: () => orElse(engine.recoverStalled(), recoverStalled),
    setPaused: (isPaused) =>
      orElse(engine.setPaused(isPaused), () => writeSettings([TASKS, 'paused', isPaused ? 1 : ''])),
    writeSettings: (tag, changes) =>
      orElse(engine.writeSettings(tag, changes), () =>
        writeSettings([tag, ...Object.entries(changes).flatMap(([field, value = '']) => [field, value])]),
      ),
    readSettings: (tag) => engine.readSettings(tag).catch(explain),
  };
}
