// Makes the folder in which the apps are built: the tools, the packed package, and two libraries that use it.
// To keep that folder from one run to the next, name it in TASKLOOM_APPS.
const { execFileSync } = require('node:child_process');
const { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const root = join(__dirname, '../../../..');

module.exports = () => {
  const folder = process.env.TASKLOOM_APPS ?? (globalThis.folderToRemove = mkdtempSync(join(tmpdir(), 'taskloom-')));
  const run = (command, ...args) => execFileSync(command, args, { cwd: folder, encoding: 'utf8' });
  cpSync(join(__dirname, '../tools'), folder, { recursive: true });
  if (!existsSync(join(folder, 'node_modules'))) {
    run('npm', 'ci', '--include=dev', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund');
  }
  const tarball = run('npm', 'pack', '--silent', '--ignore-scripts', root).trim().split('\n').at(-1);
  rmSync(join(folder, 'node_modules/taskloom'), { recursive: true, force: true });
  mkdirSync(join(folder, 'node_modules/taskloom'));
  run('tar', '-xzf', tarball, '-C', 'node_modules/taskloom', '--strip-components=1');
  cpSync(join(__dirname, '../libraries'), join(folder, 'node_modules'), { recursive: true });
  // Only npm needs this, and it doubles what Node takes to start.
  delete process.env.NODE_EXTRA_CA_CERTS;
  process.env.TASKLOOM_APPS = realpathSync(folder);
};
