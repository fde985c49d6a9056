// A bundler's plugin may replace this whole file, which it knows by its path.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { bundleHooks, bundlingAdvice } from '../../bundle-hooks.js';
import { buildFolder } from '../build-folder.js';

/** The path of the file that a new thread runs. */
export function threadEntry(): string {
  const { entry } = bundleHooks();
  if (entry !== undefined) return entry;
  const folder = buildFolder();
  const own = folder === undefined ? undefined : join(/* turbopackIgnore: true */ folder, 'thread.cjs');
  if (own !== undefined && existsSync(/* turbopackIgnore: true */ own)) return own;
  throw new Error(
    `taskloom's thread entry is missing, as it is in a bundle with no \`spawn\` and serveModules(). ${bundlingAdvice()}`,
  );
}
