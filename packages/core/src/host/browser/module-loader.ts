import { messageOf } from '../../task/errors.js';
import { HOW_TO_BUNDLE } from './thread-platform.js';

/** Loads a thread module that no call to serveModules() has supplied. */
export async function loadModule(source: string): Promise<unknown> {
  // What a bundler leaves of a module that it took for an asset, or a name that only a bundler could resolve.
  const needsBundler = /^data:(?!(text|application)\/javascript)|^[^/:][^:]*$|\.[cm]?tsx?$/.test(source);
  try {
    return await import(/* @vite-ignore */ /* webpackIgnore: true */ source);
  } catch (cause) {
    throw needsBundler ? new Error(`${messageOf(cause)}. ${HOW_TO_BUNDLE}`, { cause }) : cause;
  }
}
