import type { Plugin } from 'vite';
import { replaceInChunk } from '../rollup/replace-in-chunk.js';
import { type ConfigContext, viteVersion } from './version-plugin.js';

/** Where the core starts a page's worker, up to the options. */
const START_OF_WORKER = /(thread-main\.js", import\.meta\.url\), )(?=\{ type: "module", name)/g;

/** Vite 6.0 refuses a worker whose options are not all constants, and the name of ours is not. */
export function workerOptionsPlugin(): Plugin {
  let isNeeded = false;
  return {
    name: 'taskloom:worker-options',
    enforce: 'pre',
    configResolved(this: ConfigContext) {
      isNeeded = viteVersion(this)?.startsWith('6.0.') === true;
    },
    transform: {
      filter: { code: 'thread-main.js' },
      handler: (code) =>
        isNeeded ? replaceInChunk(code, START_OF_WORKER, (start) => `${start}/* @vite-ignore */ `) : undefined,
    },
  };
}
