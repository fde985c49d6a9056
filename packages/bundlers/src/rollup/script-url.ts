import { posix } from 'node:path';

/** A classic script can tell its own URL only while it first runs, so it keeps that under this name. */
export const SCRIPT_URL = '__taskloomScript';

export const KEEP_SCRIPT_URL =
  `var ${SCRIPT_URL} = typeof __filename === 'string' ? require('url').pathToFileURL(__filename).href : ` +
  '(globalThis.document && document.currentScript && document.currentScript.src) || location.href;';

const OWN_URLS: Readonly<Record<string, string | undefined>> = {
  es: 'import.meta.url',
  system: 'module.meta.url',
  cjs: "require('url').pathToFileURL(__filename)",
};

/** The code by which the output file `from` gets the URL of the output file `to`. */
export function urlCode(from: string, to: string, format: string): string {
  const path = `./${posix.relative(posix.dirname(from), to)}`;
  return `new URL(${JSON.stringify(path)}, ${OWN_URLS[format] ?? SCRIPT_URL}).href`;
}
