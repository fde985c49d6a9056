import { createHash } from 'node:crypto';
import { basename, dirname, extname, join, relative, resolve, sep } from 'node:path';
import type { BuildOptions, BuildResult, Message, OutputFile, Plugin, PluginBuild } from 'esbuild';
import { FOLDER_MODULE, loadSources } from './load-sources.js';

export interface ThreadBuild {
  /** The name of the folder, which changes with what it holds. */
  readonly folder: string;
  /** By their names in it. */
  readonly files: ReadonlyMap<string, OutputFile>;
  readonly inputs: string[];
  readonly warnings: Message[];
}

/** Bundled CommonJS needs these, and an ES module has none. */
const COMMONJS_NAMES =
  "import { createRequire as __taskloomRequire } from 'node:module'; import { fileURLToPath as __taskloomPath } " +
  "from 'node:url'; const require = __taskloomRequire(import.meta.url), __taskloomFile = " +
  "__taskloomPath(import.meta.url), __taskloomDir = __taskloomPath(new URL('.', import.meta.url));";

const hashOf = (parts: Iterable<string | Uint8Array>): string =>
  [...parts]
    .reduce((hash, part) => hash.update(part), createHash('sha256'))
    .digest('hex')
    .slice(0, 8);

const rootOf = (options: BuildOptions): string => options.absWorkingDir ?? process.cwd();
const endingOf = ({ platform = 'browser' }: BuildOptions): string => (platform === 'browser' ? '.js' : '.mjs');

export function chunkName(options: BuildOptions, file: string): string {
  const place = relative(rootOf(options), file).replaceAll(sep, '/');
  return `${basename(file, extname(file)).replace(/[^\w-]/g, '_')}-${hashOf([place])}${endingOf(options)}`;
}

/** Where the app's output goes, and its assets with it. */
export function outputFolder(options: BuildOptions): string {
  return resolve(rootOf(options), options.outdir ?? dirname(options.outfile ?? '.'));
}

/** Runs another build in memory, with the app's options and plugins. What those do at a build's end is left out. */
function buildAside(app: PluginBuild, options: BuildOptions, found: Set<string>): Promise<BuildResult> {
  const own: Plugin = {
    name: 'taskloom',
    setup(build) {
      loadSources(build, (file) => (found.add(file), chunkName(app.initialOptions, file)));
      build.onResolve({ filter: new RegExp(`^${FOLDER_MODULE}$`) }, () => ({ path: 'folder', namespace: 'taskloom' }));
      build.onLoad({ filter: /^/, namespace: 'taskloom' }, () => ({
        contents: 'export const folder = import.meta.url',
      }));
    },
  };
  const plugins = app.initialOptions.plugins!.map(({ name, setup }): Plugin => {
    return name === own.name ? own : { name, setup: (build) => setup({ ...build, onEnd() {}, onDispose() {} }) };
  });
  return app.esbuild.build({ ...app.initialOptions, write: false, logLevel: 'silent', plugins, ...options });
}

function optionsForThreads(app: BuildOptions, files: string[]): BuildOptions {
  const ending = endingOf(app);
  const define = Object.entries(app.define ?? {}).filter(([name]) => !/^import\.meta(\.url)?$/.test(name));
  const isForNode = app.platform === 'node';
  return {
    entryPoints: files.map((file) => ({ in: file, out: chunkName(app, file).slice(0, -ending.length) })),
    stdin: undefined,
    outfile: undefined,
    outbase: undefined,
    globalName: undefined,
    publicPath: undefined,
    footer: undefined,
    // As deep as it will lie, for the paths in source maps.
    outdir: join(outputFolder(app), 'taskloom'),
    outExtension: { '.js': ending },
    entryNames: '[name]',
    chunkNames: 'chunk-[hash]',
    assetNames: '[name]-[hash]',
    format: 'esm',
    splitting: true,
    metafile: true,
    supported: { ...app.supported, 'import-meta': true, 'dynamic-import': true },
    banner: isForNode ? { js: COMMONJS_NAMES } : undefined,
    define: {
      ...(isForNode && { __filename: '__taskloomFile', __dirname: '__taskloomDir' }),
      ...Object.fromEntries(define),
    },
  };
}

/**
 * esbuild cannot add an entry to a running build. So a first pass over the app finds its thread modules, and a second
 * bundles them, as ES modules that share their common files. Undefined if the app has none, or does not build.
 */
export async function buildForThreads(app: PluginBuild): Promise<ThreadBuild | undefined> {
  const found = new Set<string>();
  const search = buildAside(app, { minify: false, sourcemap: false }, found);
  // The app's own build reports the same errors.
  if (!(await search.catch(() => false)) || found.size === 0) return undefined;
  for (;;) {
    const files = [...found].sort();
    const options = optionsForThreads(app.initialOptions, files);
    const { outputFiles, metafile, warnings } = await buildAside(app, options, found);
    // Thread modules may name others.
    if (found.size > files.length) continue;
    return {
      folder: `taskloom-${hashOf(outputFiles!.map(({ contents }) => contents))}`,
      files: new Map(outputFiles!.map((file) => [relative(options.outdir!, file.path), file])),
      inputs: Object.keys(metafile!.inputs).map((path) => resolve(rootOf(app.initialOptions), path)),
      warnings,
    };
  }
}
