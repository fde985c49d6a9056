// A played thread loads its modules as a real one does, except in a test runner's sandbox, such as jest's. There a
// module must come from the sandbox: only so is it compiled and mocked as the test's other imports are.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import vm from 'node:vm';
import { shared } from '#core';
import { loadModule } from '#module-loader';

/** Built-in modules are made in the main realm. */
const isSandboxed = !(vm instanceof Object);

/** The path of a file URL, or of the TypeScript source of a JavaScript file that has not been built. */
function pathOf(url: string): string {
  const path = fileURLToPath(url);
  const sourcePath = path.replace(/\.([cm]?)js$/, '.$1ts');
  return existsSync(path) || !existsSync(sourcePath) ? path : sourcePath;
}

function isRefusalOfEsModule(error: unknown): boolean {
  const { code, name } = Object(error) as { code?: unknown; name?: unknown };
  return name === 'SyntaxError' || code === 'ERR_REQUIRE_ESM' || code === 'ERR_REQUIRE_ASYNC_MODULE';
}

/** A module outside the sandbox has its own copy of taskloom, whose currentTask() and transfer() must reach this one. */
function shareStateOutside(): void {
  type Globals = Record<symbol, typeof shared | undefined>;
  const key = Object.getOwnPropertySymbols(globalThis).find((each) => (globalThis as Globals)[each] === shared)!;
  const outside = (vm.runInThisContext('globalThis') as Globals)[key];
  if (outside === undefined) return;
  outside.ambientTask = shared.ambientTask;
  outside.transfers = shared.transfers ??= new WeakMap();
}

/** For an ES module in a sandbox that has none. */
async function importOutside(specifier: string): Promise<unknown> {
  const importer = vm.compileFunction('return import(specifier)', ['specifier'], {
    filename: join(process.cwd(), 'index.js'),
    importModuleDynamically: vm.constants?.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  });
  const namespace: unknown = await importer(specifier);
  shareStateOutside();
  return namespace;
}

export async function loadPlayedModule(source: string): Promise<unknown> {
  if (!isSandboxed) return loadModule(source);
  const path = source.startsWith('file:') ? pathOf(source) : undefined;
  try {
    return createRequire(join(process.cwd(), 'index.js'))(path ?? source);
  } catch (error) {
    // What is wrong with a TypeScript file, only the sandbox's compiler can say.
    const hasEsModules = 'SourceTextModule' in vm;
    if (!isRefusalOfEsModule(error) || (!hasEsModules && /\.[cm]?tsx?$/.test(path ?? ''))) throw error;
    const specifier = path === undefined ? source : pathToFileURL(path).href;
    return hasEsModules ? import(specifier) : importOutside(specifier);
  }
}
