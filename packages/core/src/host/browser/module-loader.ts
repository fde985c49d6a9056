import { messageOf } from '../../task/errors.js';
import { ADD_THE_PLUGIN, BUNDLED, bundleHooks } from '../bundle-hooks.js';

/** Loads a thread module that no call to serveModules() has supplied. */
export async function loadModule(source: string): Promise<unknown> {
  if (source.startsWith(BUNDLED)) {
    const { load } = bundleHooks();
    if (load === undefined) throw new Error('only the workers of the build that bundled it can load it');
    return load(source.slice(BUNDLED.length));
  }
  if (/^[^/:][^:]*$/.test(source) && 'WorkerGlobalScope' in globalThis) {
    throw new Error('a worker has no packages, and no call of serveModules() in it has given that name');
  }
  // What a bundler leaves of a module that it took for an asset.
  const needsBundler = /^data:(?!(text|application)\/javascript)|^file:|\.[cm]?tsx?$/.test(source);
  try {
    return await import(/* @vite-ignore */ /* webpackIgnore: true */ source);
  } catch (cause) {
    if (needsBundler) throw new Error(`it was not compiled for a thread. ${ADD_THE_PLUGIN}`, { cause });
    // The browser's message repeats the URL, which here is the whole of the module's text.
    if (source.startsWith('data:') && messageOf(cause).includes(source)) {
      throw new Error(`${messageOf(cause).replace(source, 'data:…')}. ${ADD_THE_PLUGIN}`, { cause });
    }
    throw cause;
  }
}
