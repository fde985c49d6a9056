// dist/node is what Node loads: one CommonJS implementation, which ES module wrappers re-export, so that `import` and
// `require` share their classes.
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { publicEntries } from '../entry-points.cjs';
import { syncFolder } from '../output-folder.js';
import { splitCore } from './on-demand.js';
import { common, dist, isPlugin, root, shortName } from './settings.js';

const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** The bundlers' plugins share one copy of each, built in with its licence, so that nobody installs it for nothing. */
const PLUGIN_TOOLS = { '@babel/parser': 'babel-parser.cjs', 'magic-string': 'magic-string.cjs' };

/** What those plugins have a bundler or a thread load by its path. */
const PLUGIN_PARTS = {
  'webpack-loader.cjs': 'packages/bundlers/src/webpack/loader.ts',
  'turbopack-loader.cjs': 'packages/bundlers/src/turbopack/loader.ts',
  'vite-client.cjs': 'packages/bundlers/src/vite/module-client.ts',
};

/** Leaves an import of another entry point to that entry's own file, so that no class is built twice. */
const siblingFiles = {
  name: 'sibling-files',
  setup(bundler) {
    bundler.onResolve({ filter: /^(taskloom|#core)(\/|$)/ }, ({ path }) => ({
      path: path.includes('/') ? `./${shortName(path)}.cjs` : './core.cjs',
      external: true,
    }));
    bundler.onResolve({ filter: /^(@babel\/parser|magic-string)$/ }, ({ path }) => ({
      path: `./${PLUGIN_TOOLS[path]}`,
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

async function builtInTool(name) {
  const stdin = { contents: `module.exports = require('${name}');`, resolveDir: root };
  const { outputFiles, metafile } = await build({ ...common, stdin, bundle: true, platform: 'node', metafile: true });
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  const notices = [...new Set(folders)].map((folder) => {
    const licence = readFileSync(resolve(root, folder, 'LICENSE'), 'utf8');
    return `/*! Includes ${folder.split('node_modules/').at(-1)}.\n\n${licence}*/\n`;
  });
  return outputFiles[0].text + notices.join('');
}

/** To import a CommonJS file, Node first reads it all for its names, at a millisecond for 10 kB. A facade is short. */
const BEHIND_A_FACADE = { index: 'core.cjs', sync: 'sync-caller.cjs' };

function facade(file, names) {
  return [
    "'use strict';",
    `const code = require('./${file}');`,
    "Object.defineProperty(exports, '__esModule', { value: true });",
    ...names.map((key) => `exports.${key} = code.${key};`),
    '',
  ].join('\n');
}

export async function buildForNode() {
  const files = new Map();
  const commonJs = async (source) => (await bundle(source, 'cjs')).outputFiles[0].text;
  for (const [file, code] of await splitCore()) files.set(dist('node', file), code);
  files.set(dist('node', 'thread.cjs'), await commonJs('packages/core/src/host/node/thread-main.ts'));
  files.set(dist('node', 'sync-thread.cjs'), await commonJs('packages/sync/src/thread-main.ts'));
  const hooks = await bundle('packages/core/src/host/node/modules/typescript-hooks.ts', 'esm');
  files.set(dist('node', 'typescript-hooks.mjs'), hooks.outputFiles[0].text);
  for (const [name, file] of Object.entries(PLUGIN_TOOLS)) files.set(dist('node', file), await builtInTool(name));
  for (const [file, source] of Object.entries(PLUGIN_PARTS)) files.set(dist('node', file), await commonJs(source));
  for (const [specifier, source] of Object.entries(publicEntries)) {
    const name = shortName(specifier);
    if (isPlugin(name)) {
      const callable = 'module.exports = Object.assign(module.exports.default, { default: module.exports.default });\n';
      files.set(dist('node', `${name}.cjs`), (await commonJs(source)) + callable);
      files.set(dist('node', `${name}.mjs`), `export { default } from './${name}.cjs';\n`);
      continue;
    }
    const names = (await bundle(source, 'esm')).metafile.outputs['bundle.js'].exports;
    const behind = BEHIND_A_FACADE[name];
    if (name !== 'index') files.set(dist('node', behind ?? `${name}.cjs`), await commonJs(source));
    if (behind !== undefined) files.set(dist('node', `${name}.cjs`), facade(behind, names));
    files.set(dist('node', `${name}.mjs`), `export { ${names.join(', ')} } from './${name}.cjs';\n`);
  }
  syncFolder(dist('node'), files);
}
