// dist/esm/browser is what bundlers load for a page: the modules of dist/esm, made small. Its members have short names,
// so it cannot share internal objects with the other builds, which in Node meet each other on one thread.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { libraryNames, platformNames, publicNames } from '../declared-names.js';
import { privateEntries, publicEntries } from '../entry-points.cjs';
import { chooseShortNames, mentionsIn, shortenInternalNames } from '../internal-names.js';
import { makeWarningsOptional, NODE_ENV_MODULE } from '../optional-warnings.js';
import { shortenPrivateNames } from '../private-names.js';
import { root } from './settings.js';

const NODE_ENV_PATH = 'core/src/task/node-env.js';
const SPECIFIER = /(?<=\bfrom "|\bimport "|\bimport\(")[^"]+(?=")/g;

/** What needs Node. */
const NOT_FOR_PAGES = /^(bundlers|durable|sync|testing)\/|^core\/src\/(internal-thread-side|host\/node\/)/;
/** Modules whose objects are met by code that is not in this build: a plugin's, or another version's. */
const KEEPS_ITS_NAMES = /^bundlers\/|^core\/src\/(host\/bundle-hooks|task\/thread-call)\.js$/;
const LIBRARY_IMPORT = /^(?:import|\}).* from '((?![.#]|taskloom)[^']+)'/gm;

/** Where each specifier of the package leads on a page. One that the app's bundler is to decide has a list. */
function ownSpecifiers() {
  const { imports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const inBuild = (path) => path.replace(/^(\.\/dist\/esm(\/browser)?|packages)\//, '').replace(/ts$/, 'js');
  const entries = Object.entries({ ...publicEntries, ...privateEntries });
  const targetOf = (choice) => (typeof choice === 'string' ? inBuild(choice) : Object.values(choice).map(inBuild));
  return new Map(entries.map(([specifier, source]) => [specifier, targetOf(imports[specifier]?.browser ?? source)]));
}

const relativeImport = (from, to) => posix.relative(posix.dirname(from), to).replace(/^(?!\.\.\/)/, './');

/** `modules` maps each path below dist/esm to its `code` and `source`. Returns the code for each path below browser/. */
export function forBrowsers(modules) {
  const specifiers = ownSpecifiers();
  const isForPages = (path) => modules.has(path) && !NOT_FOR_PAGES.test(path);
  const roots = [...[...specifiers.values()].flat(), 'core/src/host/browser/thread-main.js'];
  const paths = new Set(roots.filter(isForPages));
  const entryNames = Object.keys(publicEntries).filter((specifier) => isForPages(specifiers.get(specifier)));
  const reserved = new Set([...platformNames(), ...publicNames(entryNames.map((name) => posix.basename(name)))]);
  const libraries = new Set();
  const built = new Map();
  for (const path of paths) {
    const { source } = modules.get(path);
    let code = modules.get(path).code.replace(SPECIFIER, (specifier) => {
      const target = specifier[0] === '.' ? posix.join(posix.dirname(path), specifier) : specifiers.get(specifier);
      if (!isForPages(target)) return specifier;
      paths.add(target);
      return relativeImport(path, target);
    });
    // Only in the core does nothing read a private member from outside.
    if (path.startsWith('core/')) code = shortenPrivateNames(code, source);
    code = makeWarningsOptional(code, source, relativeImport(path, NODE_ENV_PATH));
    for (const [, library] of source.matchAll(LIBRARY_IMPORT)) libraries.add(library);
    built.set(path, { code, mentions: mentionsIn(code) });
  }
  for (const name of [...libraries].flatMap(libraryNames)) reserved.add(name);
  for (const [path, { code }] of modules)
    if (KEEPS_ITS_NAMES.test(path)) for (const { name } of mentionsIn(code)) reserved.add(name);

  const allMentions = Array.from(built.values(), ({ mentions }) => mentions);
  const shortNames = chooseShortNames(allMentions, reserved);
  const files = new Map([[NODE_ENV_PATH, NODE_ENV_MODULE]]);
  for (const [path, { code, mentions }] of built) files.set(path, shortenInternalNames(code, mentions, shortNames));
  return withOwnInternalKeys(files, shortNames);
}

/** Only copies that have chosen the same names may use each other's internal objects. */
function withOwnInternalKeys(files, shortNames) {
  const path = 'core/src/task/shared-state.js';
  const digest = createHash('sha256')
    .update([...shortNames.keys()].join())
    .digest('hex')
    .slice(0, 6);
  const code = files.get(path).replace(/^const INTERNALS = (\d+);$/m, `const INTERNALS = "$1-${digest}";`);
  if (code === files.get(path)) throw new Error(`${path} no longer declares INTERNALS`);
  return files.set(path, code);
}
