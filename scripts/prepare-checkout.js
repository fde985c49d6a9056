// Lets `npm start`, `npm test` and the like work alone on a fresh clone: installs what is missing, then builds.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);

function run(...args) {
  // Output goes to stderr, which leaves stdout to the command that follows.
  const { status } = spawnSync(process.execPath, args, { cwd: fileURLToPath(root), stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const { dependencies, devDependencies } = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'));
const isInstalled = (name) => existsSync(new URL(`node_modules/${name}/package.json`, root));
if (!Object.keys({ ...dependencies, ...devDependencies }).every(isInstalled)) {
  run(process.env.npm_execpath, 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');
}
run('scripts/build.js', ...process.argv.slice(2));
