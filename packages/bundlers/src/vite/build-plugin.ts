import type { Environment, Plugin } from 'vite';
import { THREAD_ENTRY } from '../own-files.js';
import { chunkPlugin, emitModules } from '../rollup/chunk-plugin.js';
import { chooseWorkerCode } from '../rollup/worker-code.js';
import { transformPlugins } from './transform-plugins.js';

/** Vite bundles the worker of a page by itself. */
const NODE_THREAD_ENTRY = new RegExp(THREAD_ENTRY.source.replace('|browser', ''));

const PRELOAD_HELPER = /vite\/preload-helper/;
const PRELOAD = 'export const __vitePreload =';

/** Vite puts each `import()` through a function that adds links to the document, which a worker does not have. */
const preloadOnlyInPages: Plugin = {
  name: 'taskloom:preload',
  apply: 'build',
  transform: {
    filter: { id: PRELOAD_HELPER },
    handler(code, id) {
      // Before 6.3, Vite ignores a hook's filter.
      if (!PRELOAD_HELPER.test(id)) return undefined;
      const guarded = `${PRELOAD} typeof document === 'undefined' ? (load) => load() :`;
      return { code: code.replace(PRELOAD, guarded), map: { mappings: '' } };
    },
  },
};

function canSplit(context: object): boolean {
  const { lib, rollupOptions } = (context as { environment: Environment }).environment.config.build;
  return !lib && [rollupOptions.output ?? []].flat().every(({ format = 'es' }) => format === 'es');
}

export function buildPlugins(): Plugin[] {
  return [
    {
      ...({ ...chunkPlugin(NODE_THREAD_ENTRY), resolveId: chooseWorkerCode(canSplit) } as Plugin),
      apply: 'build',
      enforce: 'pre',
    },
    ...transformPlugins({ apply: 'build', isForPage: ({ config }) => config.consumer === 'client', edit: emitModules }),
    preloadOnlyInPages,
  ];
}
