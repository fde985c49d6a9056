import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, sep } from 'node:path';
import type { LoaderContext } from 'webpack';
import type { ResolveName } from '../calls/named-packages.js';
import { dependenciesOf, installedNear, manifestOf } from '../installed-packages.js';
import { isOwnFile } from '../own-files.js';

const usesTaskloom = new Map<string, boolean>();

/** Whether the package in `folder` depends on taskloom, however indirectly. */
function dependsOnTaskloom(folder: string): boolean {
  const search = (): boolean => {
    const packages = new Set([folder]);
    for (const each of packages) {
      const names = dependenciesOf(manifestOf(each));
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

export function resolverOf(context: LoaderContext<unknown>): ResolveName {
  const resolve = context.getResolve({ dependencyType: 'esm' });
  return async (name, importer) => {
    const file = await Promise.resolve(resolve(dirname(importer), name)).catch(() => undefined);
    return file && existsSync(file) ? file : undefined;
  };
}
