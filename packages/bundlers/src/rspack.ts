/**
 * Thread modules in an app that Rspack or Rsbuild bundles.
 * @module taskloom/rspack
 */
import { webpackPlugin } from './webpack/webpack-plugin.js';

/** Bundles the modules that threadModule() names, as chunks of a worker: `plugins: [taskloom()]`. */
export default function taskloom(): { apply(compiler: object): void } {
  return webpackPlugin();
}
