/**
 * Thread modules in an app that esbuild bundles.
 * @module taskloom/esbuild
 */
import { setUpEsbuild } from './esbuild/esbuild-plugin.js';

/** Bundles the modules that threadModule() names, into a folder of the output: `plugins: [taskloom()]`. */
export default function taskloom(): { name: string; setup(build: object): void } {
  return { name: 'taskloom', setup: setUpEsbuild };
}
