import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, sep } from 'node:path';
import type { LoaderContext } from 'webpack';
import { isOwnFile } from '../own-files.js';

const usesTaskloom = new Map<string, boolean>();

function installedNear(folder: string, name: string): string | undefined {
  const place = join(folder, 'node_modules', name);
  if (existsSync(place)) return realpathSync(place);
  return dirname(folder) === folder ? undefined : installedNear(dirname(folder), name);
}

function dependenciesOf(folder: string): string[] {
  const path = join(folder, 'package.json');
  const manifest = (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {}) as Record<string, object>;
  return Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies, ...manifest.optionalDependencies });
}

/** Whether the package in `folder` depends on taskloom, however indirectly. */
function dependsOnTaskloom(folder: string): boolean {
  const search = (): boolean => {
    const packages = new Set([folder]);
    for (const each of packages) {
      const names = dependenciesOf(each);
      if (names.includes('taskloom')) return true;
      for (const name of names) packages.add(installedNear(each, name) ?? folder);
    }
    return false;
  };
  if (!usesTaskloom.has(folder)) usesTaskloom.set(folder, search());
  return usesTaskloom.get(folder)!;
}

/** False for the files of installed packages that have nothing to do with taskloom, which are most of an app. */
function mayLeadToCalls(file: string): boolean {
  const folder = /^.*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(file.replaceAll(sep, '/'))?.[0];
  return !isOwnFile(file) && (folder === undefined || dependsOnTaskloom(folder));
}

/** Gives the file that an import means, if that is the app's own or a library's that uses taskloom. */
export type FollowImport = (importer: string, specifier: string) => Promise<string | undefined>;

export function importFollower(context: LoaderContext<unknown>): FollowImport {
  const resolve = context.getResolve({});
  return async (importer, specifier) => {
    if (isBuiltin(specifier) || /^(next|react|react-dom|taskloom)(\/|$)/.test(specifier)) return undefined;
    // Turbopack reports an import that leads nowhere.
    const file = await Promise.resolve(resolve(dirname(importer), specifier)).catch(() => undefined);
    return file && existsSync(file) && mayLeadToCalls(file) ? file : undefined;
  };
}
