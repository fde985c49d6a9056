// The tests that a user might write, for any test runner and module system.
const assert = require('node:assert');
const { join } = require('node:path');

const DAY = 86_400_000;

module.exports = function defineSuite({ test, taskloom, testing, timers }) {
  const { createTaskRunner, postTask, threadModule } = taskloom;
  const { exploreSchedules, TaskEnvironment } = testing;
  const runner = createTaskRunner({ name: 'made at import' });

  function inEnvironment(name, body) {
    for (const kind of ['real', 'fake']) {
      test(`${name}, with ${kind} timers`, async () => {
        timers[kind]();
        const environment = new TaskEnvironment({ now: new Date(0), maxTurns: 1000 });
        try {
          await body(environment);
        } finally {
          await environment.dispose();
          timers.real();
        }
      });
    }
  }

  inEnvironment('a year of a daily task', async (environment) => {
    let runs = 0;
    runner.postRepeatingTask(() => runs++, DAY);
    await environment.fastForwardBy(365 * DAY);
    assert.strictEqual(runs, 366);
    await assert.rejects(environment.fastForwardUntilNoTasksRemain(), /on "made at import": repeating/);
  });

  // There is no typed.js: it stands for its source.
  for (const file of ['commonjs.cjs', 'module.mjs', 'typed.ts', 'typed.js']) {
    inEnvironment(`a thread task of ${file}`, async (environment) => {
      const handle = runner.postTask(threadModule(join(__dirname, file)).doubleLater(21, 500));
      await environment.fastForwardUntilNoTasksRemain();
      assert.deepStrictEqual([await handle, environment.now()], [42, 500]);
    });
  }

  inEnvironment('a thread task of a built-in module', async () => {
    assert.strictEqual(await postTask(threadModule('node:path').basename('a/b')), 'b');
  });

  inEnvironment('a race and a deadlock are found', async () => {
    const race = async () => {
      const first = await Promise.race([postTask(() => 'a'), postTask(() => 'b')]);
      assert.strictEqual(first, 'a');
    };
    await assert.rejects(exploreSchedules(race, { seed: 1 }), /Replay it with/);
    const deadlock = () => runner.postTask(async () => await runner.postTask(() => {}));
    await assert.rejects(exploreSchedules(deadlock, { patienceMs: 20 }), /queued behind/);
  });
};
