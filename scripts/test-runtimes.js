// Installs the newest Node, Bun and Deno in a temporary folder, and runs the tests that start processes on them.
// They cannot be devDependencies: npm scripts would then find that `node` ahead of the one in use.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const RUNTIMES = ['node', 'bun', 'deno'];
const TESTS = ['other-runtimes', 'module-loading', 'typescript-modules', 'process-exit', 'bundled-app'];

const root = fileURLToPath(new URL('..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'taskloom-runtimes-'));
const executable = (name) => join(folder, 'node_modules', '.bin', name);
const succeeds = (command, args, options) => spawnSync(command, args, { stdio: 'inherit', ...options }).status === 0;

function install() {
  // Each package's install script puts its platform's executable in place.
  const allowScripts = Object.fromEntries(RUNTIMES.map((name) => [name, true]));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, allowScripts }));
  const packages = RUNTIMES.map((name) => `${name}@latest`);
  return succeeds('npm', ['install', '--prefix', folder, '--no-audit', '--no-fund', ...packages], { cwd: folder });
}

function test() {
  const env = { ...process.env, TASKLOOM_TEST_RUNTIMES: folder, TASKLOOM_TEST_NODE: executable('node') };
  const files = TESTS.map((name) => `test/${name}.test.ts`);
  const args = ['node_modules/jest/bin/jest.js', '--runTestsByPath', ...files, ...process.argv.slice(2)];
  return succeeds(process.execPath, args, { cwd: root, env });
}

try {
  const hasPassed = install() && RUNTIMES.every((name) => succeeds(executable(name), ['--version'])) && test();
  process.exitCode = hasPassed ? 0 : 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
