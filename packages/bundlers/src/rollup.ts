/**
 * Thread modules in an app that Rollup bundles.
 * @module taskloom/rollup
 */
import { rollupPlugin } from './rollup/rollup-plugin.js';

/** Bundles the modules that threadModule() names, into the folder `taskloom` of the output: `plugins: [taskloom()]`. */
export default function taskloom(): { name: string } {
  return rollupPlugin();
}
