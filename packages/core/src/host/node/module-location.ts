import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';

/** A file becomes its URL. The name of a package, a built-in or a served module stays as it is. */
export function locateModule(source: URL | string): string {
  if (typeof source !== 'string') return source.href;
  return isAbsolute(source) ? pathToFileURL(source).href : source;
}
