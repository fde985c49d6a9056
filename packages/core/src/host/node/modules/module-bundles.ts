// A module that a bundler's plugin has taken over is a key, and the address of a script that can load it.
import { dirname, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BundleHooks, bundleHooks } from '../../bundle-hooks.js';
import { requireFrom } from './package-lookup.js';

type Load = NonNullable<BundleHooks['load']>;

const loaders = new Map<string, Promise<Load>>();
/** Scripts are run one at a time, since each leaves its function in the same place. */
let lastOpened: Promise<unknown> = Promise.resolve();

async function open(url: URL, runScript: (url: URL) => Promise<unknown>): Promise<Load> {
  // In development the query is a version, and the files beside the script have been written anew.
  if (url.search !== '') {
    process.setSourceMapsEnabled(true);
    const { cache } = requireFrom(process.execPath);
    const folder = dirname(fileURLToPath(url)) + sep;
    for (const path of Object.keys(cache)) if (path.startsWith(folder)) delete cache[path];
  }
  await runScript(url);
  return bundleHooks().load!;
}

export async function loadBundled(
  key: string,
  address: string,
  runScript: (url: URL) => Promise<unknown>,
): Promise<unknown> {
  let loader = loaders.get(address);
  if (loader === undefined) {
    loaders.set(address, (loader = lastOpened.then(() => open(new URL(address), runScript))));
    lastOpened = loader.catch(() => loaders.delete(address));
  }
  const load = await loader;
  bundleHooks().loader = address;
  return load(key);
}
