import Module from 'node:module';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { buildFolder } from '../build-folder.js';
import { withActualEnding } from './module-files.js';
import { findPackage, importAs } from './package-lookup.js';
import { compileTypeScript, nodeStripsTypes } from './typescript-compiler.js';
import * as hooks from './typescript-hooks.js';

/** The parts of the module system that Node 20's types leave out. */
interface ModuleSystem {
  registerHooks?(hooks: object): void;
  _resolveFilename(request: string, parent: Module | undefined, ...rest: unknown[]): string;
  _extensions: Record<string, (module: { _compile(code: string, path: string): void }, path: string) => void>;
}

const modules = Module as unknown as ModuleSystem;

let isEnabled = false;

/** Lets this thread import and require TypeScript, with the best compiler that `path` or the app can see. */
export async function enableTypeScript(path: string): Promise<void> {
  if (isEnabled || process.versions.bun !== undefined || process.versions.deno !== undefined) return;
  if (isMainThread && isStartedByTsx()) return;
  if (!((await enableTsx(path)) || enableOwnHooks(path))) {
    throw new Error(
      `${path} is TypeScript, and nothing here can compile it. ` +
        'Install tsx (npm install --save-dev tsx), or compile the file to JavaScript first',
    );
  }
  isEnabled = true;
}

/** The file of tsx that its command has Node load first. Through `npx`, nothing else tells where tsx is. */
function tsxPreload(): string | undefined {
  return process.execArgv.find((flag) => isAbsolute(flag) && /[/\\]tsx[/\\]dist[/\\]/.test(flag));
}

function isStartedByTsx(): boolean {
  return /(^|[\s=/\\])tsx([\s/\\]|$)/.test(`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`);
}

/** Whether the app's own thread can import TypeScript through tsx, while this one cannot yet. */
export function lacksAppsLoader(): boolean {
  return !isEnabled && !isMainThread && isStartedByTsx();
}

/** Needed even in an app that tsx started: on Node 20 its import hooks reach the main thread alone. */
async function enableTsx(path: string): Promise<boolean> {
  const tsx = findPackage('tsx/esm/api', tsxPreload() ?? path);
  if (tsx?.file === undefined) return false;
  // Imported, since the CommonJS build of this API cannot find its own hooks.
  for (const api of ['tsx/cjs/api', 'tsx/esm/api']) ((await importAs(tsx.importer, api)).register as () => void)();
  return true;
}

function enableOwnHooks(path: string): boolean {
  const compiler = findCompiler(path);
  if (compiler === undefined && !nodeStripsTypes()) return false;
  process.setSourceMapsEnabled(true);
  if (modules.registerHooks !== undefined) {
    hooks.initialize({ compiler });
    modules.registerHooks({ resolve: hooks.resolve, load: hooks.load });
    return true;
  }
  // Older hooks run on a thread of their own, so they need a file, and they do not see require().
  const folder = buildFolder();
  if (folder === undefined || typeof Module.register !== 'function') return false;
  Module.register(pathToFileURL(join(folder, 'typescript-hooks.mjs')), { data: { compiler } });
  extendRequire(compiler);
  return true;
}

/** The entry of the `typescript` package, in the versions that are a JavaScript library. */
function findCompiler(path: string): string | undefined {
  const file = findPackage('typescript', path)?.file;
  return file?.endsWith('typescript.js') ? file : undefined;
}

function extendRequire(compiler: string | undefined): void {
  // An app started with a hook of its own, such as ts-node's, keeps it.
  for (const ending of ['.ts', '.tsx', '.cts']) {
    modules._extensions[ending] ??= (module, path) =>
      module._compile(compileTypeScript(path, 'commonjs', compiler).source, path);
  }
  const resolveFilename = modules._resolveFilename;
  modules._resolveFilename = function (request, parent, ...rest) {
    const isCompiledName = /^\.\.?\/.*\.c?jsx?$/.test(request) && typeof parent?.filename === 'string';
    const actual = isCompiledName ? withActualEnding(request, resolve(dirname(parent.filename), request)) : request;
    return resolveFilename.call(this, actual, parent, ...rest);
  };
}
