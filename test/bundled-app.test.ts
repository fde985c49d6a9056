// Builds and runs the very files that the docs show.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { parsePage } from './support/markdown-page.js';
import { printed, projectRoot, ScratchApp, succeeded } from './support/scratch-app.js';

const PAGE = 'docs/typescript-and-bundlers.md';
const { blocks } = parsePage(PAGE, readFileSync(join(projectRoot, PAGE), 'utf8'));
const recipe = Object.fromEntries(
  blocks.filter((block) => block.fileName).map((block) => [block.fileName, block.text]),
);

async function bundleAndRun(script: string, changes: Record<string, string> = {}, output = 'out/main.js') {
  const app = new ScratchApp({ ...recipe, ...changes, 'package.json': { type: 'module' } });
  await succeeded(app.withTaskloom().withPackages('esbuild').node([script]));
  for (const name of ['node_modules', 'src']) rmSync(app.path(name), { recursive: true });
  return app.node([app.path(output)], { cwd: '..' });
}

test('with the plugin, the app runs with node_modules and the source deleted', async () => {
  expect(await bundleAndRun('build-app.js', {}, 'out/app.js')).toEqual(printed(832040));
});

describe.each([
  ['an ES module', 'build.js'],
  ['CommonJS', 'build-commonjs.js'],
])('bundled as %s, with node_modules and the source deleted', (_, script) => {
  test('the recipe runs', async () => {
    expect(await bundleAndRun(script)).toEqual(printed(832040));
  });

  const mainWith = (setUp: string, source: string) => ({
    'src/main.ts': `
      import { Worker } from 'node:worker_threads';
      import { initGlobalThreadPool, postTask, threadModule } from 'taskloom';
      const spawn = () => new Worker(new URL('./worker.js', import.meta.url));
      ${setUp};
      const math = threadModule(${source});
      for (const n of [1, 2]) postTask(math.fib(10)).then(console.log, (error) => console.log(error.code, error.message));`,
  });
  const failsTwice = (pattern: RegExp) => ({
    ...printed(),
    stdout: expect.stringMatching(new RegExp(`^(${pattern.source}.*\n){2}$`)),
  });

  test('a module named by its URL is served under its `name`', async () => {
    const main = mainWith('initGlobalThreadPool({ spawn })', "new URL('./math.js', import.meta.url), { name: 'math' }");
    expect(await bundleAndRun(script, main)).toEqual(printed(55, 55));
  });

  test('without `spawn`, each task fails with the fix', async () => {
    expect(await bundleAndRun(script, mainWith('', "'math'"))).toEqual(
      failsTwice(/ERR_\w+ .*in a bundle.*`spawn`.*serveModules/),
    );
  });

  test('a module that is not served is told from those that are', async () => {
    expect(await bundleAndRun(script, mainWith('initGlobalThreadPool({ spawn })', "'maths'"))).toEqual(
      failsTwice(/ERR_MODULE_LOAD Thread module "maths" failed to load \(this thread serves "math"\)/),
    );
  });

  test('a worker that forgets serveModules() fails its tasks with the fix', async () => {
    const changes = { ...mainWith('initGlobalThreadPool({ spawn })', "'math'"), 'src/worker.ts': '' };
    expect(await bundleAndRun(script, changes)).toEqual(failsTwice(/ERR_THREAD_CRASHED .*serveModules/));
  });
});
