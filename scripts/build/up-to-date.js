// Every npm script and every run of jest asks for a build. Only the first after a change has to make one.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { filesBelow } from '../output-folder.js';
import { root } from './settings.js';

const SETTINGS = ['package.json', 'package-lock.json', 'tsconfig.json', 'tsconfig.base.json', 'tsconfig.build.json'];

function hashOf(paths) {
  const hash = createHash('sha256');
  for (const path of paths.sort()) hash.update(`\0${path}\0`).update(readFileSync(path));
  return hash.digest('hex');
}

const inputs = () => [
  ...filesBelow(join(root, 'packages')).filter((path) => !/[/\\]test[/\\]|\.test\.ts$/.test(path.slice(root.length))),
  ...['scripts', 'api'].flatMap((folder) => filesBelow(join(root, folder))),
  ...SETTINGS.map((name) => join(root, name)).filter(existsSync),
];

/** Calls `build`, unless the sources and the files that `isOutput` picks in dist/ are as its last call left them. */
export async function unlessUpToDate(name, isOutput, build) {
  const stampFile = join(root, 'node_modules', '.cache', 'taskloom-build', name);
  // Before the build, so that a source which is saved meanwhile is built next time.
  const sources = hashOf(inputs());
  const stamp = () => `${sources} ${hashOf(filesBelow(join(root, 'dist')).filter(isOutput))}`;
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp()) return;
  await build();
  mkdirSync(dirname(stampFile), { recursive: true });
  writeFileSync(stampFile, stamp());
}
