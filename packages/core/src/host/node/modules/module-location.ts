import { isBuiltin } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { pluginMark } from '../../bundle-hooks.js';
import { withoutPretendedServer } from './module-of-page.js';

/** A file becomes its URL. The name of a package, a built-in or a served module stays as it is. */
export function locateModule(source: URL | string): string {
  if (typeof source !== 'string') return withoutPretendedServer(source.href);
  return isAbsolute(source) ? pathToFileURL(source).href : source;
}

/** For the name of a package, the file that called `callee`: that is where an import of it would be resolved. */
export function findImporter(source: string, callee: (...args: never[]) => unknown): string | undefined {
  if (isBuiltin(source)) return undefined;
  if (source.includes(':')) return pluginMark();
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.prepareStackTrace = (_, frames) => frames;
    Error.stackTraceLimit = 1;
    const trace: { stack?: NodeJS.CallSite[] } = {};
    Error.captureStackTrace(trace, callee);
    const file = trace.stack?.[0]?.getFileName() ?? '';
    return file.startsWith('file:') ? fileURLToPath(file) : isAbsolute(file) ? file : undefined;
  } catch {
    // Error is frozen, or the engine has no call sites. The main script and the working folder remain.
    return undefined;
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}
