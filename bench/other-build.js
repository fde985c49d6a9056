import { cpSync, mkdtempSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { releasedBuild } from '../scripts/released-builds.cjs';

const root = fileURLToPath(new URL('..', import.meta.url));

/** Copies today's benchmark into the package of a release or a git revision, where `taskloom` means that build. */
export function benchFolderFor(version, scratchFolder) {
  const folder = mkdtempSync(join(scratchFolder, 'build-'));
  cpSync(releasedBuild(version), folder, { recursive: true });
  for (const part of ['bench', 'package-lock.json']) cpSync(join(root, part), join(folder, part), { recursive: true });
  for (const part of ['node_modules', 'scripts', 'examples', 'test']) {
    symlinkSync(join(root, part), join(folder, part), 'junction');
  }
  return join(folder, 'bench');
}
