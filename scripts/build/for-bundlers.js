// dist/esm is what bundlers load: a module for each source file, so that unused ones drop out.
import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { build } from 'esbuild';
import { inlineConstEnums, readConstEnums } from '../const-enums.js';
import { filesBelow, syncFolder } from '../output-folder.js';
import { forBrowsers } from './for-browsers.js';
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
  const modules = new Map(
    outputFiles.map(({ path, text }) => {
      const name = relative(dist('esm'), path).replaceAll(sep, '/');
      const source = readFileSync(join(root, 'packages', name.replace(/js$/, 'ts')), 'utf8');
      return [name, { code: inlineConstEnums(text, enums), source }];
    }),
  );
  const files = new Map();
  for (const [name, { code }] of modules) files.set(dist('esm', name), code);
  for (const [name, code] of forBrowsers(modules)) files.set(dist('esm', 'browser', name), code);
  syncFolder(dist('esm'), files);
}
