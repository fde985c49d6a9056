// Prints what taskloom adds to a browser bundle: the build in dist/, bundled and minified by esbuild.
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

const closures = "export { createTaskRunner, currentThreadRunner, postTask } from 'taskloom';";
const bundles = {
  'Closures alone': closures,
  'With threads': `${closures} export { initGlobalThreadPool, threadModule } from 'taskloom';`,
  'Every export of the core': "export * from 'taskloom';",
  'The worker side': "export { serveModules } from 'taskloom/worker';",
};

const kilobytes = (bytes) => `${(bytes.length / 1000).toFixed(1)} kB`.padStart(10);

console.log(`${''.padEnd(26)}  minified   gzipped`);
for (const [name, contents] of Object.entries(bundles)) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL('..', import.meta.url)) },
    bundle: true,
    minify: true,
    write: false,
    format: 'esm',
    target: 'es2022',
    // The project's own `paths` lead to Node's host.
    tsconfigRaw: {},
  });
  const code = outputFiles[0].contents;
  console.log(name.padEnd(26) + kilobytes(code) + kilobytes(gzipSync(code, { level: 9 })));
}
