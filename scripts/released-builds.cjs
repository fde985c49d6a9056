// The releases, built from this repository's history, so that tests can run the real thing beside today's code.
const { execFileSync } = require('node:child_process');
const { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');

const root = join(__dirname, '..');

const FIRST_RELEASE = '7a6a43e';

function sourcesOf(commit) {
  try {
    return execFileSync('git', ['archive', commit], { cwd: root, maxBuffer: Infinity, stdio: 'pipe' });
  } catch (cause) {
    throw new Error(`The release ${commit} is not in this clone's history. Try: git fetch --unshallow`, { cause });
  }
}

/**
 * The folder of the package as `commit` shipped it: its package.json and dist/. It is built on first use, and kept
 * below node_modules, where it finds its dependencies and peers.
 */
function releasedBuild(commit = FIRST_RELEASE) {
  const folder = join(root, 'node_modules', '.cache', 'taskloom-releases', commit);
  if (existsSync(folder)) return folder;
  const checkout = mkdtempSync(join(tmpdir(), 'taskloom-release-'));
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    execFileSync('tar', ['-x', '-C', checkout], { input: sourcesOf(commit) });
    symlinkSync(join(root, 'node_modules'), join(checkout, 'node_modules'), 'junction');
    execFileSync(process.execPath, ['scripts/build.js'], { cwd: checkout, stdio: 'pipe' });
    for (const part of ['package.json', 'dist']) cpSync(join(checkout, part), join(draft, part), { recursive: true });
    renameSync(draft, folder);
  } catch (error) {
    // Another test process may have built it meanwhile.
    if (!existsSync(folder)) throw error;
  } finally {
    for (const each of [checkout, draft]) rmSync(each, { recursive: true, force: true });
  }
  return folder;
}

module.exports = { releasedBuild };
