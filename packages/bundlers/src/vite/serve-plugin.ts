import { posix } from 'node:path';
import type { Environment, Plugin } from 'vite';
import { BUNDLED, IN_DEFAULT, LIVE } from '#thread-side';
import { installedVersion } from '../versions.js';
import { dependencyPlugin } from './dependency-plugin.js';
import { importerCode, importerOf, isImporter } from './importer-modules.js';
import { ModuleServer } from './module-server.js';
import { transformPlugins } from './transform-plugins.js';
import { isVitest } from './version-plugin.js';

/**
 * After an edit, the server gives a file a new URL in every import of it. A worker that asked for the file itself, by
 * its first URL, would have it twice. So it asks for an importer.
 */
function sourceInPage(base: string, file: string): string {
  const path = posix.join(base, '@id', importerOf(file).replace('\0', '__x00__'));
  return `new URL(import.meta.url).origin + ${JSON.stringify(path + IN_DEFAULT)}`;
}

/** vitest compiles for a DOM environment as for a page, and runs the result in Node. From 4 on, it says so. */
function isForPage({ config }: Environment): boolean {
  if (config.consumer !== 'client' || config.dev.moduleRunnerTransform) return false;
  const isVitest3 = isVitest(config) && installedVersion('vitest')?.startsWith('3.') === true;
  return !isVitest3 || config.plugins.some(({ name }) => name.startsWith('vitest:browser'));
}

/** In development and under vitest. A page's workers import from the server, and Node's threads ask a ModuleServer. */
export function servePlugins(): Plugin[] {
  let modules: ModuleServer;
  let isTesting = false;
  const server: Plugin = {
    name: 'taskloom:serve',
    apply: 'serve',
    enforce: 'pre',
    configureServer(vite) {
      isTesting = isVitest(vite.config);
      modules = new ModuleServer(vite, isTesting);
    },
    buildEnd: () => modules?.close(),
    resolveId: (id) => (isImporter(id) ? id : undefined),
    load: importerCode,
  };
  const transforms = transformPlugins({
    apply: 'serve',
    isForPage,
    async edit(context, source) {
      const { environment } = context;
      if (isForPage(environment)) {
        return source.replaceSources((file) => sourceInPage(environment.config.base, file)).rewritten();
      }
      const loader = source.threadModules.length > 0 && (await modules.loaderUrl()) + (isTesting ? '' : LIVE);
      // So that vitest runs a test again when its thread module changes.
      if (isTesting) for (const file of source.threadModules) context.addWatchFile(file);
      return source.replaceSources((file) => `(${JSON.stringify({ href: BUNDLED + file, loader })})`).rewritten();
    },
  });
  return [server, dependencyPlugin(), ...transforms];
}
