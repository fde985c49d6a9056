// A page has no node_modules, so its build must bundle what `threadModule('@scope/name')` names.
import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { findPackage, isFile, withActualEnding } from '#thread-side';
import { dependenciesOf, installedNear, manifestOf, packageOf } from '../installed-packages.js';
import { type CallWarning, IGNORE, type NamedFile, type NamedPackage } from './find-calls.js';
import { liveImports } from './live-imports.js';
import { parseSource, SCRIPT } from './parse-source.js';

/** The bundler's own answer to an import of `name` by `importer`. Undefined if it would bundle nothing. */
export type ResolveName = (name: string, importer: string) => Promise<string | undefined>;

/** Bounds the time that is spent on a large package. One that needs Node shows it early. */
const MAX_FILES = 50;

/** An import that only Node can satisfy, by the installed package `name`. */
function importOfNode(name: string, caller: string): string | undefined {
  const subpath = name.slice(packageOf(name).length);
  const folder = installedNear(dirname(caller), packageOf(name));
  if (folder === undefined) return undefined;
  const manifest = manifestOf(folder);
  const exports = JSON.stringify(Object(manifest.exports)[`.${subpath}`] ?? manifest.exports ?? '');
  // Such a package has other files for a page than those that Node would load.
  if (manifest.browser !== undefined || /"(browser|node)":/.test(exports)) return undefined;
  const entry = findPackage(name, caller)?.file ?? join(folder, /"(\.\/[^"]*js)"/.exec(exports)?.[1] ?? '');
  const files = new Set([entry]);
  for (const file of files) {
    const program = SCRIPT.test(file) && isFile(file) ? parseSource(readFileSync(file, 'utf8'), file) : undefined;
    for (const { specifier } of liveImports(program?.body ?? [])) {
      const isOfNode = isBuiltin(specifier) && !dependenciesOf(manifest).includes(specifier);
      if (isOfNode || specifier.endsWith('.node')) return specifier;
      const path = join(dirname(file), specifier);
      if (specifier.startsWith('.') && files.size < MAX_FILES) files.add(withActualEnding(path, path));
    }
  }
  return undefined;
}

/**
 * A name may also be one that serveModules() gives, or stand in code that only the server runs. So neither a name that
 * leads nowhere nor a package that needs Node may stop the build.
 */
export async function resolvePackages(
  packages: readonly NamedPackage[],
  caller: string,
  resolve: ResolveName,
): Promise<{ files: NamedFile[]; warnings: CallWarning[] }> {
  const files: NamedFile[] = [];
  const warnings: CallWarning[] = [];
  for (const { start, end, name, line, column } of packages) {
    const warn = (reason: string): void => {
      const advice = `If the server or serveModules() has it, write /* ${IGNORE} */ before the argument`;
      warnings.push({ text: `'${name}' ${reason}, so it is not bundled for the page. ${advice}`, line, column });
    };
    const ofNode = importOfNode(name, caller);
    const file = ofNode === undefined ? await resolve(name, caller) : undefined;
    if (file !== undefined) files.push({ start, end, file, name });
    else if (ofNode !== undefined) warn(`imports '${ofNode}'`);
    else if (/^[@#]/.test(name)) warn('cannot be found');
  }
  return { files, warnings };
}
