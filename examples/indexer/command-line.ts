import { opendirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { type RawPath, reasonOf } from './file-names.js';
import { OutputFile } from './output-file.js';
import { exitWithError } from './terminal.js';

const USAGE = `Usage: npm start -- [folder] [--out FILE] [--trace FILE]

Hashes and gzips every file under the folder, on worker threads. Changes nothing in it.

  folder        default: the installed TypeScript
  --out FILE    write the hashes, for "sha256sum -c FILE" inside the folder
  --trace FILE  write a timeline of the run, for Perfetto or Chrome's DevTools`;

export interface Command {
  folder: RawPath;
  out: OutputFile | undefined;
  trace: OutputFile | undefined;
}

/** npm runs a script in the package's folder, and tells it in INIT_CWD where the user is. */
function resolveTyped(what: string, path: string): string {
  if (path === '') throw new Error(`${what} must not be empty`);
  return resolve(process.env.INIT_CWD ?? '', path);
}

function findFolder(path: string): RawPath {
  try {
    opendirSync(path).closeSync();
    return realpathSync.native(path, 'latin1');
  } catch (cause) {
    throw new Error(`cannot index ${path}: ${reasonOf(cause)}`, { cause });
  }
}

/** Exits with a one-line error if the command cannot be carried out. */
export function readCommandLine(): Command {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: { out: { type: 'string' }, trace: { type: 'string' }, help: { type: 'boolean', short: 'h' } },
    });
    if (values.help) {
      console.log(USAGE);
      process.exit();
    }
    if (positionals.length > 1) throw new Error(`expected one folder, but got ${positionals.length}`);
    const typed = positionals[0] ?? dirname(createRequire(import.meta.url).resolve('typescript/package.json'));
    const open = (option: 'out' | 'trace'): OutputFile | undefined =>
      values[option] === undefined ? undefined : new OutputFile(resolveTyped(`--${option}`, values[option]));
    const folder = findFolder(resolveTyped('the folder', typed));
    const out = open('out');
    if (out !== undefined && values.trace && out.name === resolveTyped('--trace', values.trace)) {
      throw new Error('--out and --trace must be different files');
    }
    return { folder, out, trace: open('trace') };
  } catch (error) {
    return exitWithError(error);
  }
}
