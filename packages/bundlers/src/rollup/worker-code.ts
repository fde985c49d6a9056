import { existsSync } from 'node:fs';
import type { Plugin, PluginContext } from 'rollup';

const SPECIFIER = '#worker-code';
const EITHER_TWIN = /(?<=[\\/]dist[\\/]esm[\\/]browser[\\/].*)worker-code(-on-demand)?\.js$/;

/**
 * A page's core has two files for the code that talks to workers: one imports it, and the other fetches it with the
 * first thread task. Only an output that can be split takes the second, which the package's conditions cannot tell.
 */
export function chooseWorkerCode(canSplit: (context: PluginContext) => boolean): Plugin['resolveId'] {
  return {
    order: 'pre',
    filter: { id: new RegExp(`^${SPECIFIER}$`) },
    async handler(specifier, importer) {
      const found = specifier === SPECIFIER ? await this.resolve(specifier, importer) : null;
      const twin = found?.id.replace(EITHER_TWIN, canSplit(this) ? 'worker-code-on-demand.js' : 'worker-code.js');
      return twin !== undefined && existsSync(twin) ? { ...found, id: twin } : found;
    },
  };
}
