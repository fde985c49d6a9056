import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { PluginBuild } from 'esbuild';

const ASKED = Symbol('asked by taskloom');

interface Manifest {
  exports: Record<string, { module?: string } | undefined>;
}

/**
 * An app with `conditions` of its own loses esbuild's `module`, and would get the build that Node loads. That is one
 * file, in which the choice of a thread's entry cannot be replaced.
 */
export function preferModuleBuild(build: PluginBuild): void {
  if (build.initialOptions.conditions?.includes('module') ?? true) return;
  build.onResolve({ filter: /^taskloom(\/|$)/ }, async ({ path, pluginData, importer, kind, resolveDir }) => {
    if (pluginData === ASKED) return undefined;
    const found = await build.resolve(path, { importer, kind, resolveDir, pluginData: ASKED });
    const folder = /^(.*)[\\/]dist[\\/]node[\\/][^\\/]+$/.exec(found.path)?.[1];
    if (found.external || folder === undefined) return undefined;
    const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
    const file = exports[path.replace('taskloom', '.')]?.module;
    return file === undefined ? undefined : { path: join(folder, file), sideEffects: false };
  });
}
