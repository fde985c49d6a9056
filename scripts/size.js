// Prints what taskloom adds to a page, and fails if that has grown past its limit. It is the build in dist/, bundled,
// split and minified by esbuild with no other setting. Each file is gzipped by itself, as a server would send it.
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

const closures = "export { createTaskRunner, currentThreadRunner, postTask } from 'taskloom';";

/** Each has a limit for the gzipped bytes that load at once. */
const BUNDLES = [
  ['Closures alone', 17_150, closures],
  ['With threads', 30_000, `${closures} export { initGlobalThreadPool, threadModule } from 'taskloom';`],
  ['Every export of the core', Infinity, "export * from 'taskloom';"],
  ['The worker side', 17_000, "export { serveModules } from 'taskloom/worker';"],
];

/** The entry's file and all that it imports statically, and apart from them those that only `import()` reaches. */
async function filesOf(contents) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL('..', import.meta.url)) },
    outdir: 'site',
    bundle: true,
    splitting: true,
    minify: true,
    metafile: true,
    write: false,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    // The project's own `paths` lead to Node's host.
    tsconfigRaw: {},
  });
  const reachedBy = (isFollowed) => {
    const paths = new Set(['site/stdin.js']);
    for (const path of paths)
      for (const each of metafile.outputs[path].imports.filter(isFollowed)) paths.add(each.path);
    return outputFiles.filter((file) => paths.has(`site/${basename(file.path)}`)).map((file) => file.contents);
  };
  const atOnce = reachedBy(({ kind }) => kind === 'import-statement');
  return { atOnce, onDemand: reachedBy(({ external }) => !external).filter((file) => !atOnce.includes(file)) };
}

const bytes = (files) => files.reduce((sum, file) => sum + file.length, 0);
const gzippedBytes = (files) => bytes(files.map((file) => gzipSync(file, { level: 9 })));
const kilobytes = (count) => (count < Infinity ? `${(count / 1000).toFixed(2)} kB` : '');
const printRow = (name, cells) => console.log(name.padEnd(26) + cells.map((cell) => cell.padStart(12)).join(''));

printRow('', ['minified', 'gzipped', 'limit', 'on demand']);
for (const [name, limit, contents] of BUNDLES) {
  const { atOnce, onDemand } = await filesOf(contents);
  const size = gzippedBytes(atOnce);
  printRow(name, [bytes(atOnce), size, limit, gzippedBytes(onDemand)].map(kilobytes));
  if (size <= limit) continue;
  console.error(`${name}: ${size} bytes load at once, and the limit is ${limit}`);
  process.exitCode = 1;
}
