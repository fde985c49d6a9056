// What the parts of the build share.
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const dist = (...parts) => join(root, 'dist', ...parts);
export const common = { absWorkingDir: root, write: false, target: 'es2022', logLevel: 'warning' };

/** The name of an entry point's files: 'index' for the core, and 'a-b' for 'taskloom/a/b'. */
export const shortName = (specifier) => specifier.split('/').slice(1).join('-') || 'index';

/** The entries whose one export is the default. It is `module.exports` too, as a CommonJS configuration expects. */
export const isPlugin = (name) => ['vite', 'rollup', 'webpack', 'rspack', 'esbuild'].includes(name);
