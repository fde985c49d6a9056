import { readFile } from 'node:fs/promises';
import { basename, dirname, extname } from 'node:path';
import type { Loader, PluginBuild } from 'esbuild';
import { chunkSource } from '../calls/chunk-source.js';
import type { ResolveName } from '../calls/named-packages.js';
import { SCRIPT } from '../calls/parse-source.js';
import { type Rewritten, SourceFile } from '../calls/source-file.js';
import { THREAD_ENTRY, threadEntryCode, threadMainOf } from '../own-files.js';
import { preferModuleBuild } from './module-build.js';

/** A module whose export `folder` is the URL of the folder that has the threads' chunks. */
export const FOLDER_MODULE = 'taskloom:folder';

export function loaderOf(build: PluginBuild, ending: string): Loader {
  return build.initialOptions.loader?.[ending] ?? (ending.replace(/^\.[cm]?/, '') as Loader);
}

export function resolverOf(build: PluginBuild): ResolveName {
  return async (name, importer) => {
    const found = await build.resolve(name, { importer, resolveDir: dirname(importer), kind: 'dynamic-import' });
    return found.namespace === 'file' && !found.external ? found.path : undefined;
  };
}

export function withInlineMap({ code, map }: Rewritten, path: string): string {
  map.sources = [basename(path)];
  return `${code}\n//# sourceMappingURL=${map.toUrl()}`;
}

/**
 * Points the calls of threadModule(), and the pool, at chunks in that folder.
 *
 * @param chunkOf - Is told of each file that a thread needs, and gives the name of its chunk.
 */
export function loadSources(build: PluginBuild, chunkOf: (file: string) => string): void {
  const urlOf = (file: string): string => `new URL(${JSON.stringify(chunkOf(file))}, __taskloom.folder).href`;

  preferModuleBuild(build);
  build.onLoad({ filter: THREAD_ENTRY }, ({ path }) => ({
    contents: `import * as __taskloom from '${FOLDER_MODULE}';\n${threadEntryCode(path, urlOf(threadMainOf(path)))}`,
  }));

  build.onLoad({ filter: SCRIPT, namespace: 'file' }, async ({ path }) => {
    const loader = loaderOf(build, extname(path));
    const text = await readFile(path, 'utf8');
    const source = /^[jt]sx?$/.test(loader) ? SourceFile.read(text, path) : undefined;
    if (source === undefined) return undefined;
    if ((build.initialOptions.platform ?? 'browser') === 'browser') await source.addPackages(resolverOf(build));
    const warnings = source.warnings.map(({ text: reason, line, column }) => ({
      text: source.describe({ text: reason, line }),
      location: { file: path, line, column, lineText: text.split('\n')[line - 1] },
    }));
    if (source.threadModules.length === 0) return { warnings };
    source.replaceSources((file) => chunkSource(file, urlOf(file))).addImport(FOLDER_MODULE, '__taskloom');
    return { contents: withInlineMap(source.rewritten()!, path), loader, resolveDir: dirname(path), warnings };
  });
}
