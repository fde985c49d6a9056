// The releases, built from this repository's history, so that tests can run the real thing beside today's code.
const { execFileSync } = require('node:child_process');
const { cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { dirname, join } = require('node:path');

const root = join(__dirname, '..');

/** The commit of each release, oldest first. */
const RELEASES = new Map([
  ['0.1', '7a6a43e'],
  ['0.2', '4e6fdd9'],
]);

const git = (...args) => execFileSync('git', args, { cwd: root, maxBuffer: Infinity, stdio: 'pipe' });

/** The full hash of a release or of any revision. A shallow clone or a source archive has none. */
function commitOf(version) {
  try {
    return String(git('rev-parse', '--verify', `${RELEASES.get(version) ?? version}^{commit}`)).trim();
  } catch {
    return undefined;
  }
}

/** Why `version` cannot be built here, or undefined if it can. */
function whyMissing(version) {
  if (commitOf(version) !== undefined) return undefined;
  return `${version} is not in this folder's git history. Use a full clone, or run: git fetch --unshallow`;
}

/**
 * The folder of the package as `version` shipped it: its package.json and dist/. A git revision will do for a version.
 * It is built on first use, and kept below node_modules, where it finds its dependencies and peers.
 */
function releasedBuild(version = '0.1', { withTypes = false } = {}) {
  const commit = commitOf(version);
  if (commit === undefined) throw new Error(whyMissing(version));
  const folder = join(root, 'node_modules', '.cache', 'taskloom-releases', withTypes ? `${commit}-typed` : commit);
  if (existsSync(folder)) return folder;
  const checkout = mkdtempSync(join(tmpdir(), 'taskloom-release-'));
  mkdirSync(dirname(folder), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    execFileSync('tar', ['-x', '-C', checkout], { input: git('archive', commit) });
    symlinkSync(join(root, 'node_modules'), join(checkout, 'node_modules'), 'junction');
    execFileSync(process.execPath, ['scripts/build.js', ...(withTypes ? [] : ['--no-types'])], {
      cwd: checkout,
      stdio: 'pipe',
    });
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

module.exports = { RELEASES, releasedBuild, whyMissing };
