/** What the code that a bundler's plugin adds to an app tells the core. The two need not be in one bundle. */
export interface BundleHooks {
  /** In Node, the path of the file that a thread runs. */
  entry?: string;
  /** In a page, starts a worker that has `load`. */
  startWorker?(name: string): Worker;
  /** Loads a module by the key that the build gave it. */
  load?(key: string): Promise<unknown>;
  /** On a thread of Node's, the address of the script that gave it `load`. */
  loader?: string;
}

/** Begins the source of a module that has no file of its own. The rest is its key. */
export const BUNDLED = 'bundled:';

/** Ends the source of a module whose functions are the properties of its default export, as bundled CommonJS's are. */
export const IN_DEFAULT = '#default';

/** Ends the address of a loader whose modules may change between two tasks. */
export const LIVE = '#live';

/** Stands as the importer of a module that needs none, to tell its thread that the app has a plugin. */
export const WITH_PLUGIN = '/taskloom-plugin';

export const ADD_THE_PLUGIN =
  "In a bundle, add `plugins: [taskloom()]` from 'taskloom/vite' (or /webpack, /rspack, /esbuild, /rollup), " +
  "or `withTaskloom(config)` from 'taskloom/next'";

/** A plugin has each file that uses threadModule() set this global. */
export const pluginMark = (): string | undefined =>
  Symbol.for('taskloom.plugin') in globalThis ? WITH_PLUGIN : undefined;

/** What to do about a file that a bundle lacks. `importer` is that of the module, if a thread was to load one. */
export function bundlingAdvice(importer = pluginMark()): string {
  return importer === WITH_PLUGIN
    ? "The app has taskloom's plugin, so see the build's warnings, and check that all of its output is in place"
    : ADD_THE_PLUGIN;
}

export function bundleHooks(): BundleHooks {
  return ((globalThis as Record<symbol, BundleHooks | undefined>)[Symbol.for('taskloom.bundle')] ??= {});
}
