// dist/esm is what bundlers load: a module for each source file, so that unused ones drop out.
import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { build } from 'esbuild';
import { inlineConstEnums, readConstEnums } from '../const-enums.js';
import { filesBelow, syncFolder } from '../output-folder.js';
import { shortenPrivateNames } from '../private-names.js';
import { common, dist, root } from './settings.js';

export async function buildForBundlers() {
  // Of the plugins, only what they put into an app's bundle.
  const isSource = (path) =>
    /^(?!bundlers\/src\/(?!runtime\/))[^/]+\/src\/.*(?<!\.test|\.d)\.ts$/.test(
      relative(join(root, 'packages'), path).replaceAll(sep, '/'),
    );
  const sources = filesBelow(join(root, 'packages')).filter(isSource);
  const { outputFiles } = await build({
    ...common,
    entryPoints: sources,
    outbase: 'packages',
    outdir: dist('esm'),
    format: 'esm',
  });
  const enums = readConstEnums(sources);
  const sourceOf = (path) =>
    readFileSync(join(root, 'packages', relative(dist('esm'), path)).replace(/js$/, 'ts'), 'utf8');
  // Only in the core does nothing read a private member from outside.
  const shorten = ({ path, text }) =>
    path.startsWith(dist('esm', 'core')) ? shortenPrivateNames(text, sourceOf(path)) : text;
  syncFolder(dist('esm'), new Map(outputFiles.map((file) => [file.path, inlineConstEnums(shorten(file), enums)])));
}
