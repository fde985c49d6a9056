import { readFile } from 'node:fs/promises';
import { basename, dirname, extname } from 'node:path';
import type { Loader, PluginBuild } from 'esbuild';
import { chunkSource } from '../calls/chunk-source.js';
import { SCRIPT } from '../calls/parse-source.js';
import { SourceFile } from '../calls/source-file.js';
import { THREAD_ENTRY, threadEntryCode, threadMainOf } from '../own-files.js';
import { preferModuleBuild } from './module-build.js';

/** A module whose export `folder` is the URL of the folder that has the threads' chunks. */
export const FOLDER_MODULE = 'taskloom:folder';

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
    const ending = extname(path);
    const loader = build.initialOptions.loader?.[ending] ?? (ending.replace(/^\.[cm]?/, '') as Loader);
    const text = await readFile(path, 'utf8');
    const source = /^[jt]sx?$/.test(loader) ? SourceFile.read(text, path) : undefined;
    if (source === undefined) return undefined;
    const warnings = source.warnings.map(({ message, line, column }) => ({
      text: message,
      location: { file: path, line, column, lineText: text.split('\n')[line - 1] },
    }));
    if (source.threadModules.length === 0) return { warnings };
    source.replaceSources((file) => chunkSource(file, urlOf(file))).addImport(FOLDER_MODULE, '__taskloom');
    const { code, map } = source.rewritten()!;
    map.sources = [basename(path)];
    return { contents: `${code}\n//# sourceMappingURL=${map.toUrl()}`, loader, resolveDir: dirname(path), warnings };
  });
}
