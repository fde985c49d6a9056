// The files of the installed package that the plugins put into bundles, or replace there.
import { join, relative, sep } from 'node:path';
import { buildFolder } from '#thread-side';

export type Platform = 'node' | 'browser';

const inDist = (...parts: string[]): string => join(buildFolder()!, '..', ...parts);

/** A file of runtime/, as it is built for bundlers. */
export const runtimeFile = (name: string): string => inDist('esm/bundlers/src/runtime', `${name}.js`);

/** A file of the build that Node loads. */
export const nodeFile = (name: string): string => inDist('node', name);

export function isOwnFile(path: string): boolean {
  return join(path).startsWith(inDist() + sep);
}

/** The core's choice of what a new thread runs, in any installed copy. */
export const THREAD_ENTRY =
  /[\\/]dist[\\/]esm[\\/](?:browser[\\/])?core[\\/]src[\\/]host[\\/](node|browser)[\\/](threads[\\/])?thread-entry\.js$/;

export function platformOf(threadEntry: string): Platform {
  return THREAD_ENTRY.exec(threadEntry)![1] as Platform;
}

/** The source of what that thread runs. */
export function threadMainOf(threadEntry: string): string {
  return threadEntry.replace(/(threads[\\/])?thread-entry\.js$/, 'thread-main.js');
}

/** A statement that tells the core of the plugin, so that no error advises adding it. */
export const ANNOUNCE_PLUGIN = "Reflect.set(globalThis, Symbol.for('taskloom.plugin'), true);";

/** What replaces `threadEntry`, where `href` is the code for the URL of the ES module made of its thread's main. */
export function threadEntryCode(threadEntry: string, href: string): string {
  const code =
    platformOf(threadEntry) === 'node'
      ? `import { fileURLToPath } from 'node:url';\nexport const threadEntry = () => fileURLToPath(${href});\n`
      : `const url = () => ${href};\nexport const startWorker = (name) => new Worker(url(), { type: 'module', name });\n`;
  return code + ANNOUNCE_PLUGIN;
}

/** A path with forward slashes, which as an import is relative. */
export function relativeImport(folder: string, file: string): string {
  return relative(folder, file)
    .replaceAll(sep, '/')
    .replace(/^(?!\.\.\/)/, './');
}
