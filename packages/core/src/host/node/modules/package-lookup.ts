import { realpathSync } from 'node:fs';
import Module from 'node:module';
import { isAbsolute, join } from 'node:path';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { buildFolder } from '../build-folder.js';

const MAIN_SCRIPT = 'taskloom.mainScript';

export type Namespace = Record<string, unknown>;

export interface FoundPackage {
  /** A file, not always one that exists, whose imports can see the package. */
  readonly importer: string;
  /** What `require` would load. A package that can only be imported has none. */
  readonly file: string | undefined;
}

/** Node's `createRequire`, spelt so that no bundler tries to follow what it loads, and warns that it cannot. */
export const requireFrom = (file: string): NodeJS.Require => Reflect.get(Module, 'createRequire')(file);

export function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code;
}

/** Where the app's packages may be visible from, likeliest first. Under pnpm, taskloom's own folder sees few. */
export function* importersFrom(caller: string | undefined): Generator<string> {
  if (caller !== undefined) yield caller;
  const script = mainScript();
  if (script !== undefined) yield script;
  yield join(process.cwd(), 'index.js');
  const folder = buildFolder();
  if (folder !== undefined) yield join(folder, 'index.js');
}

/** A thread is told of it by the pool, since its own argv names the thread's entry. */
function mainScript(): string | undefined {
  const script = getEnvironmentData(MAIN_SCRIPT) ?? process.argv[1];
  if (typeof script !== 'string' || !isAbsolute(script)) return undefined;
  try {
    // An installed command is a link, and its dependencies lie beside the real file.
    return realpathSync(script);
  } catch {
    return script;
  }
}

/** Lets threads that start from now on look for packages beside the app's main script. */
export function shareMainScript(): void {
  if (getEnvironmentData(MAIN_SCRIPT) === undefined) setEnvironmentData(MAIN_SCRIPT, process.argv[1] ?? '');
}

export function findPackage(specifier: string, caller: string | undefined): FoundPackage | undefined {
  for (const importer of importersFrom(caller)) {
    try {
      return { importer, file: requireFrom(importer).resolve(specifier) };
    } catch (error) {
      // Any other complaint comes from the package's own manifest, so the package is there.
      if (codeOf(error) !== 'MODULE_NOT_FOUND') return { importer, file: undefined };
    }
  }
  return undefined;
}

/** An `import()` as if it stood in the file `importer`. Node's public ways to do that need a flag or print a warning. */
export function importAs(importer: string, specifier: string): Promise<Namespace> {
  const stub = new Module(importer) as Module & { _compile(code: string, filename: string): void };
  stub._compile('module.exports = (specifier) => import(specifier);', importer);
  return (stub.exports as (specifier: string) => Promise<Namespace>)(specifier);
}
