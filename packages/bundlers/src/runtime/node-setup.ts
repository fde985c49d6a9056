import { fileURLToPath, pathToFileURL } from 'node:url';
import { bundleHooks } from '#bundle-hooks';
import { version } from './version.js';

/**
 * Tells the core which file a thread runs.
 *
 * @returns The address of the script that loads thread modules. A thread loads it again for each new version.
 */
export function setUpNode(thread: URL | string, tableLoader: URL | string): string {
  const pathOf = (script: URL | string): string => (typeof script === 'string' ? script : fileURLToPath(script.href));
  bundleHooks().entry = pathOf(thread);
  return pathToFileURL(pathOf(tableLoader)).href + (version && `?${version}`);
}
