// What the transform hooks of Rollup and Vite have in common.
import type { PluginContext } from 'rollup';
import type { ResolveName } from '../calls/named-packages.js';
import { SCRIPT_OR_MARKUP } from '../calls/parse-source.js';
import { SourceFile } from '../calls/source-file.js';
import { runtimeFile } from '../own-files.js';

type Resolver = Pick<PluginContext, 'resolve'>;

/** A router may add a query to a file's name. A script in an HTML or Astro file has its ending only there. */
export function sourcePathOf(id: string): string | undefined {
  return [id.split('?')[0], id].find((path) => SCRIPT_OR_MARKUP.test(path));
}

export function resolverOf(context: Resolver): ResolveName {
  return async (name, importer) => {
    const found = await context.resolve(name, importer).catch(() => null);
    return found && !found.external ? found.id : undefined;
  };
}

/** Rollup has no word for the platform. The core's own choice of a host tells it. */
async function isForPage(context: Resolver): Promise<boolean> {
  return /browser[\\/]host\.js$/.test((await resolverOf(context)('#host', runtimeFile('table'))) ?? '');
}

/** Reads a module for Rollup, and passes on the warnings. */
export async function readModule(context: PluginContext, code: string, id: string): Promise<SourceFile | undefined> {
  const source = SourceFile.read(code, sourcePathOf(id) ?? id);
  if (source === undefined) return undefined;
  if (await isForPage(context)) await source.addPackages(resolverOf(context));
  for (const warning of source.warnings) context.warn(source.describe(warning));
  return source;
}
