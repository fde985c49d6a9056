// Runs the tests that stand beside the source, apart from those that need a server or take many seconds.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const UNIT = '/packages/[^/]+/src/';
const SLOW = ['/node_modules/', '/threads/pool-side/', 'process-thread', 'value-encoder', '\\.threads\\.test'];

const args = ['node_modules/jest/bin/jest.js', '--maxWorkers=100%', `--testPathIgnorePatterns=${SLOW.join('|')}`];
const { status } = spawnSync(process.execPath, [...args, ...process.argv.slice(2), `--testPathPatterns=${UNIT}`], {
  cwd: fileURLToPath(new URL('..', import.meta.url)),
  stdio: 'inherit',
});
process.exitCode = status ?? 1;
