// Installs other runtimes in a temporary folder. The tests that start processes run on the newest Node, Bun and Deno.
// The tests of threads run on Node 22 and 24, which treat transfer lists more strictly than 20.
// They cannot be devDependencies: npm scripts would then find that `node` ahead of the one in use.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Exact versions, so that a run can be repeated. Raise them by hand. */
const NEWEST = { node: '26.10.0', bun: '1.5.0', deno: '2.9.6' };
const PROCESS_TESTS = ['other-runtimes', 'module-loading', 'typescript-modules', 'process-exit', 'bundled-app'];
const NODE_VERSIONS = ['22.23.3', '24.21.0'];
const THREAD_TESTS = [
  'packages/core/src/threads/',
  '\\.threads\\.test\\.ts$',
  'packages/core/src/engine/continuation',
  'packages/core/test/contract/contract',
];
/** Of the model tests, which take long, the one about what crosses between threads. */
const THREAD_POSTS = "require('./packages/core/test/proof/thread-posts.cjs').checkThreadPosts({ seed: 1, runs: 25 })";

const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'taskloom-runtimes-'));
const executable = (folder, name) => join(folder, 'node_modules', '.bin', name);
const succeeds = (command, args, options) => spawnSync(command, args, { stdio: 'inherit', ...options }).status === 0;

function install(folder, versions) {
  const names = Object.keys(versions);
  // Each package's install script puts its platform's executable in place.
  const allowScripts = Object.fromEntries(names.map((name) => [name, true]));
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, allowScripts }));
  const packages = names.map((name) => `${name}@${versions[name]}`);
  return (
    succeeds('npm', ['install', '--prefix', folder, '--prefer-offline', '--no-audit', '--no-fund', ...packages], {
      cwd: folder,
    }) && names.every((name) => succeeds(executable(folder, name), ['--version']))
  );
}

function jest(node, args, env = {}) {
  const options = { cwd: root, env: { ...process.env, ...env } };
  return succeeds(node, ['node_modules/jest/bin/jest.js', ...args, ...process.argv.slice(2)], options);
}

function testProcesses() {
  const folder = join(scratch, 'newest');
  const env = { TASKLOOM_TEST_RUNTIMES: folder, TASKLOOM_TEST_NODE: executable(folder, 'node') };
  const files = PROCESS_TESTS.map((name) => `test/${name}.test.ts`);
  return install(folder, NEWEST) && jest(process.execPath, ['--runTestsByPath', ...files], env);
}

function testThreads(version) {
  const folder = join(scratch, version);
  const node = executable(folder, 'node');
  return (
    install(folder, { node: version }) &&
    jest(node, THREAD_TESTS) &&
    succeeds(node, ['-e', THREAD_POSTS], { cwd: root })
  );
}

try {
  const results = [testProcesses(), ...NODE_VERSIONS.map(testThreads)];
  process.exitCode = results.every(Boolean) ? 0 : 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
