import { createHash } from 'node:crypto';
import type { Compilation, Compiler, Module, NormalModule } from 'webpack';
import { SCRIPT_OR_MARKUP } from '../calls/parse-source.js';
import { nodeFile, runtimeFile } from '../own-files.js';
import { tableCode, versionCode } from '../table/table-code.js';
import { checkVersion, installedVersion } from '../versions.js';
import { compileThreadsEagerly } from './lazy-compilation.js';
import type { CompilationNotes, ModuleNotes } from './loader.js';

const digest = (data: string | Buffer): string => createHash('sha256').update(data).digest('hex');

/** One for each layer that uses the file, such as Next's server components and its client components. */
function copiesOf(compilation: Compilation, name: string): Module[] {
  const path = runtimeFile(name);
  return [...compilation.modules].filter((module) => (module as NormalModule).resource === path);
}

/** Builds a module again, and whatever it now imports. False if it has that text already. */
async function rewrite(compilation: Compilation & CompilationNotes, module: Module, text: string): Promise<boolean> {
  const texts = (compilation.taskloomTexts ??= new Map());
  if (texts.get(module.identifier()) === text) return false;
  texts.set(module.identifier(), text);
  // The queue, which Rspack does not have, would answer with its last result.
  if (compilation.rebuildQueue?.isDone(module)) compilation.rebuildQueue.invalidate(module);
  await new Promise((resolve, reject) => {
    compilation.rebuildModule(module, (error) => (error ? reject(error) : resolve(undefined)));
  });
  return true;
}

/** What `roots` import, however indirectly. */
function reachedFrom({ moduleGraph }: Compilation, roots: Module[]): Set<Module> {
  const reached = new Set(roots);
  for (const module of reached) {
    for (const { module: next } of moduleGraph.getOutgoingConnections(module)) {
      if (next) reached.add(next);
    }
  }
  return reached;
}

/** The table can be written only once the app has been read, and the modules that it adds may name more. */
async function fillTables(compilation: Compilation): Promise<void> {
  for (let hasGrown = true; hasGrown;) {
    hasGrown = false;
    for (const table of copiesOf(compilation, 'table')) {
      const callers = [...compilation.modules].filter(({ layer }) => layer === table.layer);
      const files = new Set(callers.flatMap(({ buildInfo }) => (buildInfo as ModuleNotes)?.taskloomModules ?? []));
      if (await rewrite(compilation, table, tableCode(compilation.compiler.context, files))) hasGrown = true;
    }
  }
}

/** Rspack keeps a module's hash to itself. */
function hashOf(module: Module): string {
  return module.buildInfo?.hash ?? digest(module.originalSource()?.source() ?? '');
}

async function writeVersions(compilation: Compilation): Promise<void> {
  for (const version of copiesOf(compilation, 'version')) {
    const tables = copiesOf(compilation, 'table').filter(({ layer }) => layer === version.layer);
    const hashes = [...reachedFrom(compilation, tables)].map(hashOf);
    await rewrite(compilation, version, versionCode(digest(hashes.sort().join())));
  }
}

/**
 * Lists the threads' files with each entry that needs them. Next copies only such files to its standalone output.
 * Rspack's chunks do not tell which workers they start.
 */
function listThreadFiles(compilation: Compilation): void {
  const stage = compilation.compiler.webpack.Compilation.PROCESS_ASSETS_STAGE_ADDITIONAL;
  compilation.hooks.processAssets.tap({ name: 'taskloom', stage }, () => {
    for (const entry of compilation.entrypoints.values()) {
      const chunk = entry.getEntrypointChunk();
      for (const worker of chunk.getAllReferencedAsyncEntrypoints()) {
        for (const { files } of worker.getEntrypointChunk().getAllReferencedChunks()) {
          for (const file of files) chunk.auxiliaryFiles.add(file);
        }
      }
    }
  });
}

export function applyToWebpack(compiler: Compiler): void {
  const { options } = compiler;
  // By then webpack has worked out what the target means.
  compiler.hooks.afterEnvironment.tap('taskloom', () => {
    const isForNode = Boolean(options.externalsPresets.node) && !options.externalsPresets.web;
    if (isForNode) {
      // A server's public path is where pages get its assets, and says nothing of where its own files lie.
      if (options.output.publicPath !== 'auto') options.output.workerPublicPath ||= './';
      // In ES module output for Node, Rspack gives a worker no way to load its chunks.
      if (options.output.chunkLoading === 'import') options.output.workerChunkLoading ||= 'import';
      if (!('rspack' in compiler)) compiler.hooks.thisCompilation.tap('taskloom', listThreadFiles);
    }
    compileThreadsEagerly(compiler);
    options.module.rules.push(
      {
        test: SCRIPT_OR_MARKUP,
        enforce: 'pre',
        // A script that is imported as an asset stays as it is.
        dependency: { not: 'url' },
        use: [{ loader: nodeFile('webpack-loader.cjs'), options: { isForNode } }],
      },
      { include: runtimeFile('webpack-setup'), parser: { worker: ['BundledScript from ./bundled-script.js'] } },
    );
  });
  // Late, since other plugins add entries in this hook.
  compiler.hooks.finishMake.tapPromise({ name: 'taskloom', stage: 1000 }, async (compilation) => {
    await fillTables(compilation);
    if (options.mode === 'development') await writeVersions(compilation);
  });
}

/** For webpack and for Rspack, which has its interface. */
export function webpackPlugin(): { apply(compiler: Compiler): void } {
  return {
    apply(compiler) {
      const { version, rspackVersion } = (compiler.webpack ?? {}) as { version?: string; rspackVersion?: string };
      const warn = (message: string): void => compiler.getInfrastructureLogger('taskloom').warn(message);
      if (rspackVersion !== undefined) checkVersion('Rspack', rspackVersion, warn);
      else checkVersion('webpack', version ?? installedVersion('webpack'), warn);
      applyToWebpack(compiler);
    },
  };
}
