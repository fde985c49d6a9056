import { randomInt } from 'node:crypto';
import { checkCount, checkFunction, checkOptions, messageOf, optional, type OptionNames, State } from '#core';
import { afterRealMs } from './real-time.js';
import { checkSeed, SEED_COUNT } from './seeded-random.js';
import { ENVIRONMENT_OPTIONS, TaskEnvironment, type TaskEnvironmentOptions } from './task-environment.js';
import { labelOf } from './unfinished-work.js';

/** How many orders {@link exploreSchedules} tries. The other options go to each environment. */
export interface ExploreOptions extends TaskEnvironmentOptions {
  /** Default 100. */
  runs?: number;
  /** The seed of the first run. Each later run takes the next number. Default: a new one at each call. */
  seed?: number;
}

const OPTIONS: OptionNames<ExploreOptions> = { ...ENVIRONMENT_OPTIONS, runs: 'numRuns iterations' };

const MOST_LINES = 50;
const LOOK_EVERY_MS = 10;

function listOf(order: readonly string[]): string {
  if (order.length === 0) return 'No task had started.';
  const skipped = Math.max(0, order.length - MOST_LINES);
  const lines = order.slice(skipped).map((label, index) => `${skipped + index + 1}. ${label}`);
  const heading = `Tasks in the order in which they started${skipped > 0 ? ` (the last ${MOST_LINES})` : ''}:`;
  return [heading, ...lines].join('\n  ');
}

/** An order of tasks under which a test failed. Its `cause` is what the test threw. */
export class ScheduleError extends Error {
  /** Give it to {@link exploreSchedules} with `runs: 1` to get the same order again. */
  readonly seed: number;
  /** Each task that had started, with its runner, earliest first. */
  readonly order: readonly string[];

  /** @internal */
  constructor(seed: number, order: readonly string[], run: number, cause: unknown) {
    const heading = `Run ${run} failed. Replay it with { seed: ${seed}, runs: 1 }.`;
    super([heading, messageOf(cause).trimEnd(), listOf(order)].join('\n\n'), { cause });
    this.name = 'ScheduleError';
    this.seed = seed;
    this.order = order;
  }
}

/** Rejects if `outcome` does not come: because the tasks it waits for are stuck, or because they go on for ever. */
function unlessEndless(outcome: Promise<unknown>, { host, driver }: TaskEnvironment): Promise<unknown> {
  const budget = driver.createBudget();
  let seen = { turns: -1, time: host.now() };
  let quietMs = 0;
  return new Promise((resolve, reject) => {
    const look = (): void => {
      const { taken, isHeld, onActivity } = host.turns;
      // While a call of the environment waits, it has a deadline and an error of its own.
      quietMs = taken !== seen.turns || isHeld || onActivity !== undefined ? 0 : quietMs + LOOK_EVERY_MS;
      if (host.now() !== seen.time) budget.renew();
      seen = { turns: taken, time: host.now() };
      try {
        budget.check();
        if (quietMs >= driver.limits.patienceMs) throw driver.stuckError('The test has not ended');
        cancel = afterRealMs(LOOK_EVERY_MS, look);
      } catch (error) {
        reject(error);
      }
    };
    let cancel = afterRealMs(LOOK_EVERY_MS, look);
    void outcome.then(resolve, reject).finally(() => cancel());
  });
}

/**
 * Runs `test` many times, each in a new {@link TaskEnvironment} that picks among the ready tasks by chance. Sequences,
 * limits and due times hold; priorities do not. It stops at the first failure, with a {@link ScheduleError}.
 */
export async function exploreSchedules(
  test: (environment: TaskEnvironment) => Promise<void>,
  options: ExploreOptions = {},
): Promise<void> {
  checkFunction('test', test);
  const runs = optional('runs', checkOptions('options', options, OPTIONS).runs, checkCount) ?? 100;
  // Not Math.random(), which tests replace.
  const firstSeed = optional('seed', options.seed, checkSeed) ?? randomInt(SEED_COUNT);
  const { now, pool, maxTurns, patienceMs } = options;

  for (let run = 0; run < runs; run++) {
    const seed = firstSeed + run;
    const environment = new TaskEnvironment({ now, pool, maxTurns, patienceMs, seed });
    const order: string[] = [];
    environment.pool.core.addInstrument({
      onStatus: (task) => void (task.state === State.Running && order.push(labelOf(task))),
    });
    try {
      await unlessEndless((async () => test(environment))(), environment);
      await environment.dispose();
    } catch (cause) {
      const error = new ScheduleError(seed, [...order], run + 1, cause);
      // Whatever else goes wrong as the rest is stopped follows from the first failure.
      await environment.dispose().catch(() => {});
      throw error;
    }
  }
}
