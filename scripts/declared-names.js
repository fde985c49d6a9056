// The property names that code outside our build knows, read from declaration files.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './build/settings.js';
import { filesBelow } from './output-folder.js';

/** It takes parameters for members too, which only keeps a few more names. */
const MEMBER = /(\w+)\??[(:<]/g;
/** The platform's declarations are long and regular, so there only what starts a line counts. */
const PLATFORM_MEMBER = /^ *(?:(?:readonly|get|set|declare|function|var) )*(\w+)\??[(:<]/gm;

const namesIn = (files, pattern) =>
  files.flatMap((path) => Array.from(readFileSync(path, 'utf8').matchAll(pattern), ([, name]) => name));

const installed = (folder, pattern) =>
  filesBelow(join(root, 'node_modules', folder)).filter((path) => pattern.test(path));

/** Those of the language and the web platform. */
export const platformNames = () =>
  namesIn(installed('typescript/lib', /lib\.(es|dom|webworker).*\.d\.ts$/), PLATFORM_MEMBER);

/** Those of our public types. `npm run api` keeps the reports true. */
export const publicNames = (entryNames) =>
  namesIn(
    filesBelow(join(root, 'api')).filter((path) => entryNames.some((name) => path.endsWith(`${name}.api.md`))),
    MEMBER,
  );

/** Those of the library that `specifier` imports. */
export function libraryNames(specifier) {
  const [name] = /^(@[^/]+\/)?[^/]+/.exec(specifier);
  const files = [name, `@types/${name}`].flatMap((folder) => installed(folder, /\.d\.ts$/));
  if (files.length === 0) throw new Error(`A module for pages imports ${specifier}, which has no declarations`);
  return namesIn(files, MEMBER);
}
