import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

test('the example finds the lost update, replays it, and passes with one owner', async () => {
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', 'examples/lost-update.ts'], {
    cwd: join(__dirname, '..'),
  });
  expect(stdout).toContain('In the usual order, the shared account passes');
  expect(stdout).toMatch(/Replay it with \{ seed: \d+, runs: 1 \}\.\n\nThe balance is (20|100), not 120/);
  expect(stdout).toMatch(/"read" on "store"[^]*"read" on "store"[^]*"write \d+" on "store"[^]*"write \d+" on "store"/);
  expect(stdout).toContain('The replay took the same order.\nWith one owner, 500 runs lost nothing.');
});
