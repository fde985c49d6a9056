// The short, seeded runs. `npm run soak` runs the same checks for much longer.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

jest.setTimeout(300_000);

/** Runs a check on the build, in a process of its own: jest's sandbox would slow the pool's side several times over. */
async function run(file, name, options) {
  const script = `require('./${file}').${name}(${JSON.stringify(options)}).then((result) => console.log('%j', result))`;
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', script], { cwd: __dirname, timeout: 290_000 });
  return JSON.parse(stdout);
}

test('random programs keep every invariant on the virtual host', async () => {
  expect(await run('model.cjs', 'checkModel', { host: 'virtual', seed: 1, runs: 300 })).toBeGreaterThan(3000);
});

test('random programs keep every invariant on real threads', async () => {
  expect(await run('model.cjs', 'checkModel', { host: 'real', seed: 1, runs: 20 })).toBeGreaterThan(2000);
});

test('posts from threads carry their transfers, runners and callbacks in any position', async () => {
  expect(await run('thread-posts.cjs', 'checkThreadPosts', { seed: 1, runs: 25 })).toBeGreaterThan(150);
});

test('tasks that wait for those they hold up are named as the process exits, and no others', async () => {
  expect(await run('deadlocks.cjs', 'checkDeadlocks', { seed: 1, runs: 300 })).toBeGreaterThan(50);
});

test('among crashes, cancels, timeouts and priorities, no task is lost, run twice or wrongly blamed', async () => {
  const { batched, takenBack, wraps, endings } = await run('chaos.cjs', 'runChaos', { seed: 1, tasks: 30_000 });
  expect(batched).toBeGreaterThan(3000);
  expect(takenBack).toBeGreaterThan(100);
  expect(wraps).toBeGreaterThan(0);
  expect(Object.keys(endings).sort()).toEqual([
    'ERR_TASK_CANCELLED',
    'ERR_TASK_TIMEOUT',
    'ERR_THREAD_CRASHED',
    'completed',
    'threw',
  ]);
});
