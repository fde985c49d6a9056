// The short runs of the checks on a thread's life. `npm run soak` runs the same ones for longer.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

jest.setTimeout(300_000);

async function run(file, name, options) {
  const script = `require('./${file}').${name}(${JSON.stringify(options)}).then((result) => console.log('%j', result))`;
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', script], { cwd: __dirname, timeout: 290_000 });
  return JSON.parse(stdout);
}

describe.each(['thread', 'process'])('with isolation %j', (isolation) => {
  test('among sharing, recycling, crashes and kills, no task is lost, run twice or wrongly blamed', async () => {
    const rounds = isolation === 'thread' ? 4 : 2;
    const { threads, shared } = await run('lifetimes.cjs', 'runLifetimes', { seed: 1, rounds, isolation });
    expect(threads).toBeGreaterThan(3 * rounds);
    expect(shared).toBeGreaterThan(50);
  });

  test('a stray rejection is explained, a failed load is cured, and a thread ends in order', async () => {
    expect(await run('lifetimes.cjs', 'checkMishaps', { isolation })).toBe(true);
  });
});

test.each([
  { way: 'its runner', depth: 6 },
  { way: 'the imported postTask', depth: 3, leafMs: 0 },
  { way: 'a runner of its own', depth: 3, leafMs: 0 },
])('G6 fork-join through $way stays on a bounded number of threads of one pool', async (options) => {
  expect(await run('recursion.cjs', 'checkForkJoin', options)).toBeGreaterThan(options.depth);
});

test('G6 a wait that the ceiling of threads makes impossible fails by name', async () => {
  expect(await run('recursion.cjs', 'checkCeiling', {})).toBe(66);
});
