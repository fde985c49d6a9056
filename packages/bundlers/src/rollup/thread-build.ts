import { createRequire } from 'node:module';
import { parse } from 'node:path';
import type * as Rollup from 'rollup';
import { findPackage } from '#thread-side';
import { chunkPlugin, emitModules } from './chunk-plugin.js';
import { readModule } from './read-module.js';

/** The hooks by which a plugin reads and compiles code. Its others would write the app's files a second time. */
const COMPILING_HOOKS = [
  'buildStart',
  'resolveId',
  'resolveDynamicImport',
  'load',
  'transform',
  'moduleParsed',
  'buildEnd',
  'resolveFileUrl',
  'resolveImportMeta',
  'renderChunk',
] as const;

const transform: Rollup.Plugin['transform'] = {
  order: 'pre',
  async handler(code, id) {
    const source = await readModule(this, code, id);
    return source && emitModules(this, source);
  },
};

function forThreads(plugin: Rollup.Plugin): Rollup.Plugin {
  if (plugin.name === 'taskloom') return { ...chunkPlugin(), transform };
  const hooks = COMPILING_HOOKS.map((hook) => [hook, plugin[hook]]);
  return { name: plugin.name, version: plugin.version, api: plugin.api, ...Object.fromEntries(hooks) };
}

export interface ThreadBuild {
  /** By their paths in the output folder. */
  readonly files: ReadonlyMap<string, string | Uint8Array>;
  /** The path there of each source's chunk. */
  readonly chunks: ReadonlyMap<string, string>;
}

/** Bundles `files` with the app's plugins. They become ES modules, whatever the app's own format. */
export async function buildForThreads(
  context: Rollup.PluginContext,
  files: string[],
  ending: string,
  input: Rollup.NormalizedInputOptions,
  output: Rollup.NormalizedOutputOptions,
): Promise<ThreadBuild> {
  const found = findPackage('rollup', undefined);
  if (found === undefined) return context.error('Cannot find the package rollup, which is to bundle thread modules');
  const { rollup } = createRequire(found.importer)('rollup') as typeof Rollup;
  // A chunk is found again by its name, since a plugin may put a module of its own in front of the file.
  const byName = Object.fromEntries(files.map((file, n) => [`${parse(file).name.replace(/\W/g, '_')}-${n}`, file]));
  const build = await rollup({
    input: byName,
    external: input.external,
    preserveSymlinks: input.preserveSymlinks,
    jsx: input.jsx as Rollup.InputOptions['jsx'],
    preserveEntrySignatures: 'strict',
    plugins: input.plugins.map(forThreads),
    onLog: (level, log) => input.onLog(level, log),
  });
  try {
    for (const file of build.watchFiles) context.addWatchFile(file);
    const names = `taskloom/[name]-[hash]${ending}`;
    const generated = await build.generate({
      format: 'es',
      dir: output.dir ?? (output.file && `${output.file}/..`),
      entryFileNames: names,
      chunkFileNames: names,
      sourcemap: output.sourcemap,
      sourcemapExcludeSources: output.sourcemapExcludeSources,
      plugins: output.plugins.map(({ name, renderChunk }) => ({ name, renderChunk })),
    });
    const entries = generated.output.filter((part) => part.type === 'chunk' && part.isEntry);
    return {
      files: new Map(generated.output.map((part) => [part.fileName, 'code' in part ? part.code : part.source])),
      chunks: new Map(entries.map((entry) => [byName[entry.name!], entry.fileName])),
    };
  } finally {
    await build.close();
  }
}
