import { messageOf } from '../../task/errors.js';
import { BUNDLED, bundleHooks, bundlingAdvice, IN_DEFAULT, WITH_PLUGIN } from '../bundle-hooks.js';

/**
 * Loads a thread module that no call to serveModules() has supplied.
 *
 * @param importer - For a package that a plugin has bundled, the source of what it made. Otherwise WITH_PLUGIN or nothing.
 */
export async function loadModule(source: string, importer?: string): Promise<unknown> {
  if (importer !== undefined && importer !== WITH_PLUGIN) {
    const [made, ending] = importer.split(IN_DEFAULT);
    const loaded = (await loadModule(made, WITH_PLUGIN)) as { default?: unknown };
    return ending === undefined ? loaded : (loaded.default ?? loaded);
  }
  if (source.startsWith(BUNDLED)) {
    const { load } = bundleHooks();
    if (load === undefined) throw new Error('only the workers of the build that bundled it can load it');
    return load(source.slice(BUNDLED.length));
  }
  const advice = bundlingAdvice(importer);
  if (/^[^/:][^:]*$/.test(source) && 'WorkerGlobalScope' in globalThis) {
    throw new Error(`no package of that name was bundled, and no call of serveModules() has given it. ${advice}`);
  }
  // What a bundler leaves of a module that it took for an asset.
  const needsBundler = /^data:(?!(text|application)\/javascript)|^file:|\.[cm]?tsx?$/.test(source);
  try {
    return await import(/* @vite-ignore */ /* webpackIgnore: true */ source);
  } catch (cause) {
    if (needsBundler) throw new Error(`it was not compiled for a thread. ${advice}`, { cause });
    // The browser's message repeats the URL, which here is the whole of the module's text.
    if (source.startsWith('data:') && messageOf(cause).includes(source)) {
      throw new Error(`${messageOf(cause).replace(source, 'data:…')}. ${advice}`, { cause });
    }
    throw cause;
  }
}
