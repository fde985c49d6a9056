import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Every file below `folder`, as absolute paths if `folder` is one. */
export function filesBelow(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesBelow(join(folder, entry.name)) : [join(folder, entry.name)],
  );
}

/**
 * Makes `folder` hold exactly `files`, a map from absolute path to text. Unchanged files are left
 * alone and changed ones are swapped in whole, so a build can run beside tests that load its output.
 */
export function syncFolder(folder, files) {
  for (const path of filesBelow(folder)) if (!files.has(path)) rmSync(path, { force: true });
  for (const [path, text] of files) {
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.${process.pid}`, text);
    renameSync(`${path}.${process.pid}`, path);
  }
}
