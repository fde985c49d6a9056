/**
 * Thread modules in an app that Vite serves or bundles, and under vitest.
 * @module taskloom/vite
 */
import { buildPlugins } from './vite/build-plugin.js';
import { servePlugins } from './vite/serve-plugin.js';
import { versionPlugin } from './vite/version-plugin.js';
import { workerOptionsPlugin } from './vite/worker-options.js';

/** Compiles the modules that threadModule() names as the rest of the app is compiled: `plugins: [taskloom()]`. */
export default function taskloom(): { name: string }[] {
  return [versionPlugin(), workerOptionsPlugin(), ...buildPlugins(), ...servePlugins()];
}
