// Node compiles all of a file before it runs any, at about a millisecond for 35 kB. So what a plain task on a thread
// does not need, or needs only once its thread is starting, is built into files that are required at the first call.
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { privateEntries } from '../entry-points.cjs';
import { common, root } from './settings.js';

/** Each may export only functions and classes, and nothing outside may extend those or test for their instances. */
const ON_DEMAND = [
  'threads/pool-side/workers/pool-worker.ts',
  'host/node/processes/process-thread.ts',
  'host/node/modules/module-loader.ts',
  'host/node/worker-options.ts',
  'threads/live-arguments.ts',
].map((path) => join(root, 'packages/core/src', path));

const ENTRY = join(root, privateEntries['#core']);

async function exportsOf(path) {
  const { metafile } = await build({ ...common, entryPoints: [path], format: 'esm', metafile: true, outdir: 'out' });
  return Object.values(metafile.outputs)[0].exports;
}

/** Stands in for each such module, in the code that loads at once. */
function standIns() {
  const forward = (name) => `
    export function ${name}(...args) {
      const real = (loaded ??= load()).${name};
      return new.target ? new real(...args) : real(...args);
    }`;
  return {
    name: 'stand-ins',
    setup(bundler) {
      bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => {
        const source = join(resolveDir, path).replace(/js$/, 'ts');
        return ON_DEMAND.includes(source) ? { path: source, namespace: 'stand-in' } : undefined;
      });
      bundler.onResolve({ filter: /^part:/ }, ({ path }) => ({ path: path.slice(5), namespace: 'part' }));
      bundler.onLoad({ filter: /./, namespace: 'stand-in' }, async ({ path }) => ({
        contents: `let loaded; const load = () => import(${JSON.stringify(`part:${path}`)});
          ${(await exportsOf(path)).map(forward).join('')}`,
      }));
      // Each part reaches the whole of the entry, so that this stays in one piece.
      bundler.onLoad({ filter: /./, namespace: 'part' }, async ({ path }) => ({
        contents: `export * from ${JSON.stringify(ENTRY)}; export { ${await exportsOf(path)} } from ${JSON.stringify(path)};`,
        resolveDir: root,
      }));
    },
  };
}

/** Turns each `a as b` of an import's or an export's list into `pair`. */
const names = (list, pair) => list.replace(/(\S+) as ([^\s,]+)/g, pair);

/** esbuild splits only ES modules. These are plain enough to be turned by their text, which leaves no getters. */
function toCommonJs(code) {
  const body = code
    .replace(
      /^import \{([^}]*)\} from ("[^"]+");$/gm,
      (_, list, from) => `const {${names(list, '$1: $2')}} = require(${from});`,
    )
    .replace(/^import (?:\* as )?(\w+) from ("[^"]+");$/gm, 'const $1 = require($2);')
    .replace(/^import ("[^"]+");$/gm, 'require($1);')
    .replace(/\bimport\(("\.\/[^"]+\.cjs")\)/g, 'require($1)(forParts)')
    .replace(/^export \{([^}]*)\};$/gm, (_, list) => `Object.assign(exports, {${names(list, '$2: $1')}});`);
  if (/^(import|export) /m.test(body))
    throw new Error(`Cannot make CommonJS of: ${/^(import|export) .*/m.exec(body)[0]}`);
  return body;
}

/** A part is given the core that loads it, since a test runner may have emptied the cache in between. */
function asPart(code) {
  const body = code.replace('require("./core-chunk.cjs")', 'core');
  // The parentheses have V8 compile the function at once, and not look through it twice.
  return `module.exports = (function (core, exports = {}) {\n${body}\nreturn exports;\n});\n`;
}

/** The code of core.cjs and of its parts, by file name. */
export async function splitCore() {
  const { outputFiles } = await build({
    ...common,
    entryPoints: { core: ENTRY },
    outdir: 'out',
    chunkNames: 'core-[name]',
    outExtension: { '.js': '.cjs' },
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    plugins: [standIns()],
  });
  const files = new Map(outputFiles.map(({ path, text }) => [basename(path), text]));
  // The entry only names what the shared chunk holds, so the two are made one file. Their names may clash.
  const chunk = files
    .get('core-chunk.cjs')
    .replace(/^export (\{[^}]*\});$/m, (_, list) => `const forParts = ${names(list, '$2: $1')};`);
  const entry = toCommonJs(files.get('core.cjs')).replace('require("./core-chunk.cjs")', 'forParts');
  files.set('core.cjs', `${chunk}{\n${entry}}\n`);
  files.delete('core-chunk.cjs');
  return [...files].map(([name, code]) => [
    name,
    `"use strict";\n${(name === 'core.cjs' ? String : asPart)(toCommonJs(code))}`,
  ]);
}
