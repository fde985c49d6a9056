// What the loaders of webpack and Turbopack do to a file of the app.
import { dirname } from 'node:path';
import type { LoaderContext } from 'webpack';
import { BUNDLED } from '#thread-side';
import { liveImports } from '../calls/live-imports.js';
import { parseSource, SCRIPT } from '../calls/parse-source.js';
import { SourceFile } from '../calls/source-file.js';
import { relativeImport, runtimeFile } from '../own-files.js';
import { importFollower, resolverOf } from './app-imports.js';
import { copyOf, FOR_THREADS, keyOf } from './table-code.js';

export type Context = LoaderContext<{ isForNode: boolean }>;

/** Has each call name its module by its key in the table. `loader` is the code for the address of Node's loader. */
async function nameByKey(context: Context, source: SourceFile, loader: string): Promise<void> {
  if (!context.getOptions().isForNode) await source.addPackages(resolverOf(context));
  source.replaceSources((file) => {
    const href = JSON.stringify(BUNDLED + keyOf(context.rootContext, file));
    return context.getOptions().isForNode ? `({ href: ${href}, loader: ${loader} })` : href;
  });
}

const runtimeImport = ({ path }: SourceFile, name: string): string => relativeImport(dirname(path), runtimeFile(name));

/** Any file that can make a pool first tells the core how to start its threads. */
async function forMainThread(context: Context, text: string, nodeSetup: string): Promise<SourceFile | undefined> {
  const source = SourceFile.read(text, context.resourcePath);
  if (source === undefined) return undefined;
  await nameByKey(context, source, '__taskloom.loader');
  const { isForNode } = context.getOptions();
  if (!isForNode && source.imports('taskloom/worker')) source.addImport(runtimeImport(source, 'table-loader'));
  if (source.threadModules.length > 0 || source.imports('taskloom') || source.imports('taskloom/threading')) {
    if (isForNode) source.addImport(runtimeImport(source, nodeSetup), '__taskloom');
    else source.addImport(runtimeImport(source, 'page-setup'));
  }
  return source;
}

/** A thread's copy of a file imports the threads' copies of the others. */
async function forThreads(context: Context, text: string): Promise<SourceFile | undefined> {
  const { resourcePath: path } = context;
  const program = parseSource(text, path);
  if (program === undefined) return undefined;
  const source = new SourceFile(text, path, program);
  await nameByKey(context, source, "globalThis[Symbol.for('taskloom.bundle')].loader");
  const follow = importFollower(context);
  for (const { specifier, start, end } of liveImports(program.body)) {
    const file = specifier.includes('?') ? undefined : await follow(path, specifier);
    if (file !== undefined && SCRIPT.test(file)) source.replace(start, end, copyOf(file, path));
    // Next compiles the server's table for client components too, where it would refuse the module for this import.
    else if (context.getOptions().isForNode && /^(server|client)-only$/.test(specifier)) {
      source.replace(start, end, JSON.stringify(runtimeImport(source, 'nothing')));
    }
  }
  return source;
}

/** @param nodeSetup - The file of runtime/ by which this bundler gives Node's threads their scripts. */
export async function editAppFile(context: Context, text: string, nodeSetup: string): Promise<SourceFile | undefined> {
  const isCopy = context.resourceQuery === FOR_THREADS;
  const source = await (isCopy ? forThreads(context, text) : forMainThread(context, text, nodeSetup));
  for (const warning of source?.warnings ?? []) {
    context.emitWarning(Object.assign(new Error(source!.describe(warning)), { stack: '' }));
  }
  return source;
}
