// A played thread loads its modules as a real one does, except in a test runner's sandbox, such as jest's. There a
// module must come from the sandbox: only so is it compiled and mocked as the test's other imports are.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import vm from 'node:vm';
import { shared, threadState } from '#core';
import { isTypeScript, loadModule, withActualEnding } from '#thread-side';

/** Built-in modules are made in the main realm. */
const isSandboxed = !(vm instanceof Object);

function isRefusalOfEsModule(error: unknown): boolean {
  const { code, name } = Object(error) as { code?: unknown; name?: unknown };
  return name === 'SyntaxError' || code === 'ERR_REQUIRE_ESM' || code === 'ERR_REQUIRE_ASYNC_MODULE';
}

/** A module outside the sandbox has its own copy of taskloom, whose currentTask() and transfer() must reach this one. */
function shareStateOutside(): void {
  const ambient = { ambientTask: shared.ambientTask, transfers: (shared.transfers ??= new WeakMap()) };
  Object.assign(twinOutside(shared) ?? {}, ambient);
  Object.assign(twinOutside(threadState) ?? {}, { ambientThread: threadState.ambientThread });
}

function twinOutside(state: object): object | undefined {
  type Globals = Record<symbol, object | undefined>;
  const key = Object.getOwnPropertySymbols(globalThis).find((each) => (globalThis as Globals)[each] === state)!;
  return (vm.runInThisContext('globalThis') as Globals)[key];
}

/** For an ES module in a sandbox that has none. */
async function importOutside(specifier: string, importer: string): Promise<unknown> {
  const importFrom = vm.compileFunction('return import(specifier)', ['specifier'], {
    filename: importer,
    importModuleDynamically: vm.constants?.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  });
  const namespace: unknown = await importFrom(specifier);
  shareStateOutside();
  return namespace;
}

async function loadInSandbox(source: string, importer: string): Promise<unknown> {
  const named = source.startsWith('file:') ? fileURLToPath(source) : undefined;
  const path = named && withActualEnding(named, named);
  try {
    return createRequire(importer)(path ?? source);
  } catch (error) {
    if (!isRefusalOfEsModule(error)) throw error;
    const specifier = path === undefined ? source : pathToFileURL(path).href;
    if ('SourceTextModule' in vm) return import(specifier);
    // Only the sandbox has a compiler, so its complaint is the one that counts.
    if (isTypeScript(specifier)) throw error;
    return importOutside(specifier, importer);
  }
}

export function loadPlayedModule(source: string, importer: string | undefined): Promise<unknown> {
  return isSandboxed
    ? loadInSandbox(source, importer ?? join(process.cwd(), 'index.js'))
    : loadModule(source, importer);
}
