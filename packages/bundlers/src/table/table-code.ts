// What webpack and Turbopack have in common: a worker is one entry, with a table that imports each thread module.
import { dirname } from 'node:path';
import { relativeImport, runtimeFile } from '../own-files.js';

/**
 * Marks the copy of a file that threads run. Neither bundler can hash a worker whose code starts that same worker, so
 * these copies go without the code that does.
 */
export const FOR_THREADS = '?taskloom-thread';

export function keyOf(root: string, file: string): string {
  return relativeImport(root, file).replace(/^\.\//, '');
}

/** The import, from `importer`, of the threads' copy of `file`. */
export function copyOf(file: string, importer: string): string {
  return JSON.stringify(relativeImport(dirname(importer), file) + FOR_THREADS);
}

/** The text of runtime/table.ts. */
export function tableCode(root: string, files: Iterable<string>): string {
  const rowOf = (file: string): string =>
    `  ${JSON.stringify(keyOf(root, file))}: () => import(${copyOf(file, runtimeFile('table'))}),\n`;
  return `export const table = {\n${[...files].sort().map(rowOf).join('')}};\n`;
}

/** The text of runtime/version.ts. */
export function versionCode(version: string): string {
  return `export const version = ${JSON.stringify(version)};\n`;
}
