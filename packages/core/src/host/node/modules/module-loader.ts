import { isBuiltin } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BUNDLED, bundlingAdvice } from '../../bundle-hooks.js';
import { loadBundled } from './module-bundles.js';
import { declaredFormat, isFile, isTypeScript, withActualEnding } from './module-files.js';
import { codeOf, findPackage, importAs, importersFrom, type Namespace, requireFrom } from './package-lookup.js';
import { enableTypeScript, lacksAppsLoader } from './typescript-support.js';

/** A `require` that resolves nothing relative: it is only ever given built-ins and absolute paths. */
const requireAbsolute = (id: string): unknown => requireFrom(process.execPath)(id);

const importUrl = (url: string): Promise<unknown> => import(/* @vite-ignore */ /* webpackIgnore: true */ url);

/** A missing file that is source code, or would lie among a bundler's output. */
const LEFT_BY_BUNDLER = /\.[cm]?tsx?$|[\\/](dist|build|out|\.next|\.output)[\\/]/;

/**
 * Loads a thread module from what locateModule() made of its source.
 *
 * @param importer - The file that named the module, from which a package is looked up first. For a bundled module,
 * the address of its loader. For a URL, WITH_PLUGIN or nothing.
 * @returns An ES module's namespace, or a CommonJS module's `module.exports`.
 */
export async function loadModule(source: string, importer?: string): Promise<unknown> {
  if (isBuiltin(source)) return requireAbsolute(source);
  if (source.startsWith(BUNDLED)) return loadBundled(source.slice(BUNDLED.length), importer!, loadFile);
  if (source.startsWith('file:')) return loadFile(new URL(source), importer);
  if (/^[a-z][a-z\d+.-]*:/i.test(source)) return importUrl(source);
  return loadPackage(source, importer);
}

async function loadFile(url: URL, importer?: string): Promise<unknown> {
  const named = fileURLToPath(url);
  const path = withActualEnding(named, named);
  // Node's own message would say that taskloom's thread entry is what wants the file.
  if (!isFile(path)) {
    const hint = LEFT_BY_BUNDLER.test(path) ? `. ${bundlingAdvice(importer)}` : '';
    throw Object.assign(new Error(`Cannot find the file ${path}${hint}`), { code: 'ERR_MODULE_NOT_FOUND' });
  }
  if (isTypeScript(path)) await enableTypeScript(path);

  // require() spares the thread the start of Node's ES module loader.
  const format = declaredFormat(path);
  if (format === 'commonjs') return requireAbsolute(path);
  if (format === undefined) {
    try {
      return requireAbsolute(path);
    } catch (error) {
      const code = codeOf(error);
      if (code !== 'ERR_REQUIRE_ESM' && code !== 'ERR_REQUIRE_ASYNC_MODULE') throw error;
    }
  }
  return importFile(path, url);
}

async function importFile(path: string, { search, hash }: URL): Promise<unknown> {
  const { href } = pathToFileURL(path);
  try {
    return await importUrl(href + search + hash);
  } catch (error) {
    const code = codeOf(error);
    if ((code !== 'ERR_MODULE_NOT_FOUND' && code !== 'ERR_UNKNOWN_FILE_EXTENSION') || !lacksAppsLoader()) throw error;
    // JavaScript that imports TypeScript. Only it pays for tsx, and it needs a new URL, since Node remembers failures.
    await enableTypeScript(path);
    return importUrl(`${href}${search || '?'}&typescript${hash}`);
  }
}

async function loadPackage(specifier: string, caller: string | undefined): Promise<unknown> {
  const found = findPackage(specifier, caller);
  // A workspace's package often points at its source.
  if (found?.file !== undefined && isTypeScript(found.file)) return loadFile(pathToFileURL(found.file));
  const [likeliest] = importersFrom(caller);
  try {
    return withoutFacade(await importAs(found?.importer ?? likeliest, specifier), found?.file);
  } catch (error) {
    if (found?.file === undefined || !ONLY_FOR_REQUIRE.includes(codeOf(error))) throw error;
    return requireAbsolute(found.file);
  }
}

/** How `import` refuses what `require` takes: an entry for that condition alone, no ending, a folder. */
const ONLY_FOR_REQUIRE: unknown[] = [
  'ERR_PACKAGE_PATH_NOT_EXPORTED',
  'ERR_MODULE_NOT_FOUND',
  'ERR_UNSUPPORTED_DIR_IMPORT',
];

/** The namespace of a CommonJS file has only the names that Node could see in its text. Its exports have all. */
function withoutFacade(namespace: Namespace, file: string | undefined): unknown {
  const required = file === undefined ? undefined : requireFrom(file).cache[file];
  if (required === undefined || required.exports !== namespace.default) return namespace;
  const exports = Object(required.exports) as Namespace;
  const addsName = (name: string): boolean =>
    name !== 'default' && name !== 'module.exports' && namespace[name] !== undefined && !(name in exports);
  return Object.keys(namespace).some(addsName) ? namespace : required.exports;
}
