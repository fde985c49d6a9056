// For the two passes by which Vite prepares packages in development. The scan learns of those that only thread modules
// import, and a library's thread modules are bundled with the library. Vite 8 runs them with Rolldown, and earlier ones
// with esbuild.
import { readFile } from 'node:fs/promises';
import { dirname, extname } from 'node:path';
import type * as esbuild from 'esbuild';
import type { PluginContext } from 'rollup';
import type { Plugin, Rolldown } from 'vite';
import { IN_DEFAULT } from '#thread-side';
import type { ResolveName } from '../calls/named-packages.js';
import { SCRIPT } from '../calls/parse-source.js';
import { MENTIONS_TASKLOOM, type Rewritten, SourceFile } from '../calls/source-file.js';
import { loaderOf, resolverOf as esbuildResolver, withInlineMap } from '../esbuild/load-sources.js';
import { installedNear, packageOf } from '../installed-packages.js';
import { THREAD_ENTRY, threadMainOf } from '../own-files.js';
import { resolverOf } from '../rollup/read-module.js';
import { replaceInChunk } from '../rollup/replace-in-chunk.js';
import { importerCode, importerOf, isImporter } from './importer-modules.js';
import type { ConfigContext } from './version-plugin.js';

const NAME = 'taskloom:dependencies';

/** A call that stands for the URL of the chunk which its argument imports, until that has a name. */
const URL_OF = /__taskloomChunk\(\(\) => import\(["']([^"']+)["']\)\)/g;

/** Neither pass allows a new entry, so each module is reached by an `import()` that never runs. */
async function importModules(code: string, path: string, resolve: ResolveName): Promise<Rewritten | undefined> {
  const source = SourceFile.read(code, path);
  // The scan would fail on a name that leads nowhere, as one that a worker serves does.
  await source?.addPackages(async (name) => installedNear(dirname(path), packageOf(name)) && resolve(name, path));
  const urlOf = (file: string): string => `__taskloomChunk(() => import(${JSON.stringify(importerOf(file))}))`;
  return source?.replaceSources((file) => `${urlOf(file)} + '${IN_DEFAULT}'`).rewritten();
}

const forRolldown: Rolldown.Plugin = {
  name: NAME,
  resolveId: (id, importer) => (isImporter(id) || isImporter(importer) ? id : undefined),
  load: importerCode,
  transform: {
    filter: { code: MENTIONS_TASKLOOM },
    handler(code, id) {
      return importModules(code, id, resolverOf(this as unknown as PluginContext));
    },
  },
};

const forEsbuild: esbuild.Plugin = {
  name: NAME,
  setup(build) {
    // An importer's id begins with a null, which would get into the name of its chunk.
    build.onResolve({ filter: /^\W?taskloom:/ }, ({ path }) => ({ path: path.slice(1), namespace: NAME }));
    build.onLoad({ filter: /^/, namespace: NAME }, ({ path }) => ({ contents: importerCode(`\0${path}`) }));
    build.onResolve({ filter: /^/, namespace: NAME }, ({ path }) => ({ path }));

    // The code moves to Vite's cache, and esbuild leaves the relative URL of the pool's worker as it is.
    build.onLoad({ filter: THREAD_ENTRY }, async ({ path }) => {
      const main = JSON.stringify(threadMainOf(path).replaceAll('\\', '/'));
      return { contents: (await readFile(path, 'utf8')).replace(/["']\.\/thread-main\.js["']/, () => main) };
    });
    build.onLoad({ filter: SCRIPT, namespace: 'file' }, async ({ path }) => {
      const rewritten = await importModules(await readFile(path, 'utf8'), path, esbuildResolver(build));
      const loader = loaderOf(build, extname(path));
      return rewritten && { contents: withInlineMap(rewritten, path), loader, resolveDir: dirname(path) };
    });
  },
};

export function dependencyPlugin(): Plugin {
  return {
    name: NAME,
    apply: 'serve',
    enforce: 'pre',
    config(this: ConfigContext) {
      const hasRolldown = this?.meta?.rolldownVersion !== undefined;
      return {
        optimizeDeps: hasRolldown
          ? { rolldownOptions: { plugins: [forRolldown] } }
          : { esbuildOptions: { plugins: [forEsbuild] } },
      };
    },
    // Each chunk has its name by the time that the server sends it.
    transform: {
      filter: { code: '__taskloomChunk(' },
      handler: (code) =>
        replaceInChunk(code, URL_OF, (chunk) => `new URL(${JSON.stringify(chunk)}, import.meta.url).href`),
    },
  };
}
