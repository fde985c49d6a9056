// The model-based test: runs random programs on the virtual host or on real threads, and checks the invariants.
const assert = require('node:assert');
const { setImmediate, setTimeout } = require('node:timers/promises');
const fc = require('fast-check');
const { ThreadPool } = require('taskloom');
const { TaskEnvironment } = require('taskloom/testing');
const { checkInvariants } = require('./invariants.cjs');
const { MOST_TASKS, ProgramRun, work } = require('./program-run.cjs');
const { programs } = require('./programs.cjs');

const REAL_PATIENCE_MS = 20_000;

function virtualStage(run, options) {
  const environment = new TaskEnvironment({ now: new Date(0), seed: run.program.seed, pool: options });
  run.isVirtual = true;
  environment.host.sliceMs = run.program.sliceMs;
  run.trace.now = () => environment.now();
  return {
    pool: environment.pool,
    turn: () => new Promise((resolve) => environment.host.nextTurn(resolve)),
    wait: (ms) => environment.fastForwardBy(ms),
    waitFor: () => environment.fastForwardBy(20_000),
    dispose: () => environment.dispose(),
  };
}

async function waitForReal(isDone) {
  for (const giveUpAt = Date.now() + REAL_PATIENCE_MS; !isDone() && Date.now() < giveUpAt;) await setTimeout(5);
}

async function realStage(run, options) {
  const pool = new ThreadPool(options);
  // Batches form only on threads that are ready, and for a function that is known to be quick.
  const warmUp = (_, n) => pool.postTask(work[n % 2 ? 'run' : 'runQuickly'](MOST_TASKS - 1, {}, 0));
  let rounds = 0;
  const nextRound = () => Promise.all(Array.from({ length: 5 }, warmUp)).then(() => ++rounds < 20 && nextRound());
  void nextRound();
  await waitForReal(() => rounds === 20);
  assert.equal(rounds, 20, 'G7: a plain task never ended');
  run.trace.clear();
  return {
    pool,
    turn: () => setImmediate(),
    wait: (ms) => setTimeout(ms),
    waitFor: waitForReal,
    dispose: () => pool.shutdown({ timeoutMs: 0 }).catch(() => {}),
  };
}

/** Returns how many tasks the program posted. */
async function check(program, createStage) {
  const run = new ProgramRun(program);
  // Every handle is awaited, so onError has nothing to hear (G9).
  const onError = (error) => run.faults.push(error);
  const stage = await createStage(run, { ...program.pool, killAfterMs: Infinity, onError });
  try {
    run.attach(stage.pool);
    for (const step of program.steps) {
      if (step.type === 'wait') await stage.wait(step.ms);
      else if (step.type === 'turns') for (let turn = 0; turn < step.count; turn++) await stage.turn();
      else run.take(step);
    }
    run.windUp();
    // Asking the pool for its counts makes it look at its threads, which would make up for a lost wake-up.
    await stage.waitFor(() => run.hasSettled && run.isIdle);
    assert(run.hasSettled, 'G7: a handle or a wait never settled');
    assert(run.isIdle, 'Counters did not return to zero');
    if (run.poolState.value === 'open') await stage.pool.shutdown().then(() => (run.shutDownAt = run.trace.tick()));
    await stage.waitFor(() => run.shutDownAt);
    checkInvariants(run);
    return run.tasks.length;
  } finally {
    await stage.dispose();
  }
}

/**
 * `host` is 'virtual' or 'real'. Resolves to the number of tasks posted. A failure gives its seed and the program,
 * shrunk unless it ran on real threads, which do not repeat themselves.
 */
exports.checkModel = async ({ host, seed, runs, shrinks = host === 'virtual' }) => {
  const isReal = host === 'real';
  let tasks = 0;
  const property = fc.asyncProperty(programs({ isReal }), async (program) => {
    tasks += await check(program, isReal ? realStage : virtualStage);
  });
  await fc.assert(property, { seed, numRuns: runs, endOnFailure: !shrinks });
  return tasks;
};
