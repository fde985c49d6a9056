import { posix } from 'node:path';
import type { Plugin } from 'vite';
import { BUNDLED, IN_DEFAULT, LIVE } from '#thread-side';
import { MENTIONS_TASKLOOM } from '../calls/source-file.js';
import { readModule } from '../rollup/chunk-plugin.js';
import { dependencyPlugin } from './dependency-plugin.js';
import { importerCode, importerOf, isImporter } from './importer-modules.js';
import { ModuleServer } from './module-server.js';

/**
 * After an edit, the server gives a file a new URL in every import of it. A worker that asked for the file itself, by
 * its first URL, would have it twice. So it asks for an importer.
 */
function sourceInPage(base: string, file: string): string {
  const path = posix.join(base, '@id', importerOf(file).replace('\0', '__x00__'));
  return `new URL(import.meta.url).origin + ${JSON.stringify(path + IN_DEFAULT)}`;
}

/** In development and under vitest. A page's workers import from the server, and Node's threads ask a ModuleServer. */
export function servePlugin(): Plugin {
  let modules: ModuleServer;
  let isVitest = false;
  return {
    name: 'taskloom:serve',
    apply: 'serve',
    enforce: 'pre',

    config: () => ({ optimizeDeps: { rolldownOptions: { plugins: [dependencyPlugin()] } } }),

    configureServer(server) {
      isVitest = server.config.plugins.some(({ name }) => /^vitest(:project)?$/.test(name));
      modules = new ModuleServer(server, isVitest);
    },
    buildEnd: () => modules?.close(),

    resolveId: (id) => (isImporter(id) ? id : undefined),
    load: importerCode,

    transform: {
      order: 'pre',
      filter: { code: MENTIONS_TASKLOOM },
      async handler(code, id) {
        const source = readModule(this, code, id);
        if (source === undefined || source.threadModules.length === 0) return undefined;
        const { consumer, base, dev } = this.environment.config;
        // vitest compiles for a DOM environment as for a page, and runs the result in Node.
        if (consumer === 'client' && !dev.moduleRunnerTransform) {
          return source.replaceSources((file) => sourceInPage(base, file)).rewritten();
        }
        const loader = (await modules.loaderUrl()) + (isVitest ? '' : LIVE);
        // So that vitest runs a test again when its thread module changes.
        if (isVitest) for (const file of source.threadModules) this.addWatchFile(file);
        return source.replaceSources((file) => `(${JSON.stringify({ href: BUNDLED + file, loader })})`).rewritten();
      },
    },
  };
}
