import type { Rolldown } from 'vite';
import { IN_DEFAULT } from '#thread-side';
import { MENTIONS_TASKLOOM, SourceFile } from '../calls/source-file.js';
import { replaceInChunk } from '../rollup/replace-in-chunk.js';
import { urlCode } from '../rollup/script-url.js';
import { importerCode, importerOf, isImporter } from './importer-modules.js';

/** A call that stands for the URL of the chunk which its argument imports, until that has a name. */
const URL_OF = /__taskloomChunk\(\(\) => import\(["']([^"']+)["']\)\)/g;

/**
 * For the two passes by which Vite prepares packages in development. The scan learns of those that only thread modules
 * import, and a library's thread modules are bundled with the library. Neither pass allows a new entry, so each module
 * is reached by an `import()` that never runs.
 */
export function dependencyPlugin(): Rolldown.Plugin {
  return {
    name: 'taskloom:dependencies',
    resolveId: (id, importer) => (isImporter(id) || isImporter(importer) ? id : undefined),
    load: importerCode,
    transform: {
      filter: { code: MENTIONS_TASKLOOM },
      handler(code, id) {
        const urlOf = (file: string): string => `__taskloomChunk(() => import(${JSON.stringify(importerOf(file))}))`;
        return SourceFile.read(code, id)
          ?.replaceSources((file) => `${urlOf(file)} + '${IN_DEFAULT}'`)
          .rewritten();
      },
    },
    renderChunk: (code, { fileName }) => replaceInChunk(code, URL_OF, (chunk) => urlCode(fileName, chunk, 'es')),
  };
}
