// Builds every package into dist/. With --no-types it leaves out the slow part.
//
//   dist/node   what Node loads: one CommonJS implementation, which ES module wrappers re-export,
//               so that `import` and `require` share their classes
//   dist/esm    what bundlers load: a module for each source file, so that unused ones drop out
//   dist/types  declarations, shared by both module systems in the same way
import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { inlineConstEnums, readConstEnums } from './const-enums.js';
import { privateEntries, publicEntries } from './entry-points.cjs';
import { filesBelow, syncFolder } from './output-folder.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = (...parts) => join(root, 'dist', ...parts);
const shortName = (specifier) => specifier.split('/')[1] ?? 'index';
const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const common = { absWorkingDir: root, write: false, target: 'es2022', logLevel: 'warning' };

/** Leaves an import of another entry point to that entry's own file, so that no class is built twice. */
const siblingFiles = {
  name: 'sibling-files',
  setup(bundler) {
    bundler.onResolve({ filter: /^(taskloom|#core)(\/|$)/ }, ({ path }) => ({
      path: path.includes('/') ? `./${shortName(path)}.cjs` : './core.cjs',
      external: true,
    }));
  },
};

/**
 * taskloom/durable must load where there is only `require`, as under jest. So its optional peers are required rather
 * than imported, and devalue, which ships only as an ES module, is built in with its licence.
 */
const withoutImport = {
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => name !== 'devalue'),
  supported: { 'dynamic-import': false },
  footer: { js: `/*! Includes devalue.\n\n${readFileSync(join(root, 'node_modules/devalue/LICENSE'), 'utf8')}*/` },
};

async function bundle(source, format) {
  return build({
    ...common,
    entryPoints: [source],
    outfile: 'bundle.js',
    bundle: true,
    metafile: true,
    platform: 'node',
    format,
    external: Object.keys({ ...dependencies, ...peerDependencies }),
    plugins: [siblingFiles],
    ...(source === publicEntries['taskloom/durable'] && withoutImport),
  });
}

async function buildForNode() {
  const files = new Map();
  const commonJs = async (source) => (await bundle(source, 'cjs')).outputFiles[0].text;
  files.set(dist('node', 'core.cjs'), await commonJs(privateEntries['#core']));
  files.set(dist('node', 'thread.cjs'), await commonJs('packages/core/src/host/node/thread-main.ts'));
  const hooks = await bundle('packages/core/src/host/node/typescript-hooks.ts', 'esm');
  files.set(dist('node', 'typescript-hooks.mjs'), hooks.outputFiles[0].text);
  for (const [specifier, source] of Object.entries(publicEntries)) {
    const name = shortName(specifier);
    const names = (await bundle(source, 'esm')).metafile.outputs['bundle.js'].exports;
    const publicPartOfCore = [
      "'use strict';",
      "const core = require('./core.cjs');",
      "Object.defineProperty(exports, '__esModule', { value: true });",
      ...names.map((key) => `exports.${key} = core.${key};`),
    ].join('\n');
    files.set(dist('node', `${name}.cjs`), name === 'index' ? `${publicPartOfCore}\n` : await commonJs(source));
    files.set(dist('node', `${name}.mjs`), `export { ${names.join(', ')} } from './${name}.cjs';\n`);
  }
  syncFolder(dist('node'), files);
}

async function buildForBundlers() {
  const isSource = (path) =>
    /^[^/]+\/src\/.*(?<!\.test|\.d)\.ts$/.test(relative(join(root, 'packages'), path).replaceAll(sep, '/'));
  const sources = filesBelow(join(root, 'packages')).filter(isSource);
  const { outputFiles } = await build({
    ...common,
    entryPoints: sources,
    outbase: 'packages',
    outdir: dist('esm'),
    format: 'esm',
  });
  const enums = readConstEnums(sources);
  syncFolder(dist('esm'), new Map(outputFiles.map((file) => [file.path, inlineConstEnums(file.text, enums)])));
}

async function buildTypes() {
  const { declarationFiles } = await import('./declarations.js');
  const { files, entryOf } = declarationFiles(root);
  for (const specifier of Object.keys(publicEntries)) {
    const reexport = `export * from '${entryOf(specifier)}';\n`;
    for (const ending of ['d.mts', 'd.cts']) files.set(dist('types', `${shortName(specifier)}.${ending}`), reexport);
  }
  syncFolder(dist('types'), files);
}

await Promise.all([buildForNode(), buildForBundlers()]);
if (!process.argv.includes('--no-types')) await buildTypes();
