import { readFileSync, statSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';

export type ModuleFormat = 'module' | 'commonjs';

export function isTypeScript(path: string): boolean {
  return /\.([cm]?ts|tsx)$/.test(path);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  } catch {
    // A file in place of a folder on the way, say. Loading it will give the reason.
    return false;
  }
}

/** The endings that a file may have before it is compiled, by the ending that it has after. */
const SOURCE_ENDINGS: Readonly<Record<string, readonly string[] | undefined>> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};

const IMPLIED_ENDINGS = ['.js', '.ts', '.tsx', '/index.js', '/index.ts', '/index.tsx'];

/**
 * Gives `name`, which stands for `path`, the ending of the file that TypeScript would take for it:
 * `math.js` and `math` both become `math.ts` if that is all there is. A file that exists always wins.
 */
export function withActualEnding(name: string, path: string): string {
  if (isFile(path)) return name;
  const written = extname(path);
  const replacement = SOURCE_ENDINGS[written]?.find((ending) => isFile(path.slice(0, -written.length) + ending));
  if (replacement !== undefined && name.endsWith(written)) return name.slice(0, -written.length) + replacement;
  return name + (IMPLIED_ENDINGS.find((ending) => isFile(path + ending)) ?? '');
}

/** The format that a file's ending or its package declares. Without one, Node goes by the file's syntax. */
export function declaredFormat(path: string): ModuleFormat | undefined {
  if (/\.m[jt]s$/.test(path)) return 'module';
  if (/\.c[jt]s$/.test(path)) return 'commonjs';
  for (let folder = dirname(path); basename(folder) !== 'node_modules'; folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (isFile(manifest)) return packageType(manifest);
    if (folder === dirname(folder)) break;
  }
  return undefined;
}

function packageType(manifest: string): ModuleFormat | undefined {
  try {
    const { type } = JSON.parse(readFileSync(manifest, 'utf8').trimStart()) as { type?: unknown };
    return type === 'module' || type === 'commonjs' ? type : undefined;
  } catch {
    // Node reads it next, and its complaint names the file.
    return undefined;
  }
}
