import type { Plugin } from 'vite';
import { THREAD_ENTRY } from '../own-files.js';
import { chunkPlugin } from '../rollup/chunk-plugin.js';

/** Vite bundles the worker of a page by itself. */
const NODE_THREAD_ENTRY = new RegExp(THREAD_ENTRY.source.replace('|browser', ''));

const PRELOAD = 'export const __vitePreload =';

/** Vite puts each `import()` through a function that adds links to the document, which a worker does not have. */
const preloadOnlyInPages: Plugin = {
  name: 'taskloom:preload',
  apply: 'build',
  transform: {
    filter: { id: /vite\/preload-helper/ },
    handler: (code) => ({
      code: code.replace(PRELOAD, `${PRELOAD} typeof document === 'undefined' ? (load) => load() :`),
      map: { mappings: '' },
    }),
  },
};

export function buildPlugins(): Plugin[] {
  return [{ ...(chunkPlugin(NODE_THREAD_ENTRY) as Plugin), apply: 'build', enforce: 'pre' }, preloadOnlyInPages];
}
