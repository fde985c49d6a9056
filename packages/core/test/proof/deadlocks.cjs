// Random runners whose async tasks await posts to the same runner, in a process that is then left to exit (G14).
const assert = require('node:assert');
const { once } = require('node:events');
const { setImmediate, setTimeout } = require('node:timers/promises');
const fc = require('fast-check');
const { KeyedTaskRunner, ParallelTaskRunner, SequencedTaskRunner, ThreadPool } = require('taskloom');

const PAUSES = { none: undefined, microtask: () => null, turn: () => setImmediate(), timer: () => setTimeout(1) };

const programs = fc.record({
  kind: fc.constantFrom('sequenced', 'parallel', 'keyed'),
  places: fc.integer({ min: 1, max: 3 }),
  tasks: fc.array(fc.record({ pause: fc.constantFrom(...Object.keys(PAUSES)), waits: fc.boolean() }), { maxLength: 6 }),
});

function start({ kind, places, tasks }) {
  const warnings = [];
  const pool = new ThreadPool({ onError: (error) => warnings.push(error.message) });
  const Runner = kind === 'keyed' ? KeyedTaskRunner : ParallelTaskRunner;
  const runner =
    kind === 'sequenced' ? new SequencedTaskRunner({ pool }) : new Runner({ pool, maxConcurrency: places });
  let keys = 0;
  const post = (...args) => runner.postTask(...(kind === 'keyed' ? [keys++] : []), ...args);
  const handles = tasks.map(({ pause, waits }, index) => {
    const outer = async () => {
      if (PAUSES[pause]) await PAUSES[pause]();
      if (waits) await post(() => {});
    };
    return post(outer, { name: `outer ${index}` });
  });
  return { warnings, handles };
}

/** Resolves to how many of the programs were stuck. Nothing else may keep the process alive. */
exports.checkDeadlocks = async ({ seed, runs }) => {
  const all = fc.sample(programs, { seed, numRuns: runs }).map((program) => ({ program, ...start(program) }));
  // A warning takes a turn of the event loop, and must not come again when the process tries once more to exit.
  for (let round = 0; round < 3; round++) await once(process, 'beforeExit').then(() => setImmediate());
  let stuckCount = 0;
  for (const { program, warnings, handles } of all) {
    const stuck = handles.filter(({ status }) => status === 'running').map(({ name }) => `"${name}"`);
    const named = warnings.map((warning) => /held by (.*), ahead/.exec(warning)?.[1]);
    const expected = stuck.length > 0 ? [stuck.join(', ')] : [];
    assert.deepEqual(named, expected, `G14: not one warning that names the stuck tasks: ${JSON.stringify(program)}`);
    stuckCount += expected.length;
  }
  return stuckCount;
};
