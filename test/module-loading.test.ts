import { printed, ScratchApp } from './support/scratch-app.js';

const PRELUDE = `
  import { createTaskRunner, getGlobalThreadPool, initGlobalThreadPool, postTask, threadModule } from 'taskloom';
  const local = (name) => threadModule(new URL(name, import.meta.url));
  const show = (task) => postTask(task).then(console.log, (error) => console.log(error.code, error.message));
`;

function run(script: string, files: Record<string, string | object> = {}) {
  return new ScratchApp({ ...files, 'main.mjs': PRELUDE + script }).withTaskloom().node(['main.mjs']);
}

/** A package that answers with `text`, in the folder `at`. */
const packageAt = (at: string, text: string) => ({
  [`${at}/package.json`]: { exports: { import: './index.mjs' } },
  [`${at}/index.mjs`]: `export const who = () => '${text}';`,
});

describe('files', () => {
  test('ES modules and CommonJS load, however their format is declared', async () => {
    const esm = (text: string) => `export const who = () => '${text}';`;
    // A name that Node cannot see in the text of the file.
    const cjs = (text: string) => `module.exports = Object.fromEntries([['who', () => '${text}']]);`;
    const files = {
      'a.mjs': esm('mjs'),
      'b.cjs': cjs('cjs'),
      'c.js': cjs('no type'),
      'esm/package.json': { type: 'module' },
      'esm/deep/d.js': esm('type module'),
      'cjs/package.json': { type: 'commonjs' },
      'cjs/e.js': cjs('type commonjs'),
    };
    const script = `for (const name of ['a.mjs', 'b.cjs', 'c.js', 'esm/deep/d.js', 'cjs/e.js']) await show(local(name).who());`;
    expect(await run(script, files)).toEqual(printed('mjs', 'cjs', 'no type', 'type module', 'type commonjs'));
  });

  test('a default export is callable in each of its spellings', async () => {
    const files = {
      'a.mjs': 'export default () => 1;',
      'b.cjs': 'module.exports = () => 2;',
      'c.cjs': 'exports.__esModule = true; exports.default = () => 3;',
    };
    const script = `for (const name of ['a.mjs', 'b.cjs', 'c.cjs']) await show(local(name).default());`;
    expect(await run(script, files)).toEqual(printed(1, 2, 3));
  });

  test('a path may hold spaces, #, % and letters of any script, and so may the path to the app', async () => {
    const app = new ScratchApp({
      'my #1 %20 app/é 100%#.mjs': 'export const who = () => "esm";',
      'my #1 %20 app/é 100%#.cjs': 'exports.who = () => "cjs";',
      'my #1 %20 app/main.mjs': `${PRELUDE}
        import { resolve } from 'node:path';
        import { pathToFileURL } from 'node:url';
        for (const path of [resolve('é 100%#.mjs'), resolve('é 100%#.cjs')]) {
          for (const source of [path, pathToFileURL(path), pathToFileURL(path).href]) await show(threadModule(source).who());
        }`,
    }).withTaskloom('my #1 %20 app/node_modules/taskloom');
    expect(await app.node(['main.mjs'], { cwd: 'my #1 %20 app' })).toEqual(
      printed('esm', 'esm', 'esm', 'cjs', 'cjs', 'cjs'),
    );
  });

  test('built-ins and data: URLs load', async () => {
    const script = `
      await show(threadModule('node:path').basename('/a/b'));
      await show(threadModule('path/posix').join('a', 'b'));
      await show(threadModule(new URL('data:text/javascript,export const one = () => 1')).one());`;
    expect(await run(script)).toEqual(printed('b', 'a/b', 1));
  });

  test('a module that awaits at its top level holds its tasks, which then run in order', async () => {
    const files = {
      'slow.mjs': `
        const seen = [];
        await new Promise((resolve) => setTimeout(resolve, 500));
        seen.push('loaded');
        export const add = (n) => (seen.push(n), seen.join());`,
    };
    const script = `
      initGlobalThreadPool(1);
      const runner = createTaskRunner();
      const results = await Promise.all([1, 2, 3].map((n) => runner.postTask(local('slow.mjs').add(n))));
      console.log(results.join(' '));`;
    expect(await run(script, files)).toEqual(printed('loaded,1 loaded,1,2 loaded,1,2,3'));
  });
});

describe('a module that cannot load', () => {
  test.each([
    ['broken.mjs', "import './absent.mjs';"],
    ['broken.cjs', "require('./absent.mjs');"],
  ])('%s fails each task with the real cause, and costs no thread', async (name, text) => {
    const script = `
      initGlobalThreadPool(1);
      const threads = [];
      process.on('worker', (worker) => threads.push(worker));
      const outcomes = await Promise.allSettled([1, 2, 3].map(() => postTask(local('${name}').run())));
      for (const { reason } of outcomes) {
        console.log(reason.code, /MODULE_NOT_FOUND/.test(reason.cause.code), /${name}.*absent.mjs/.test(reason.message));
      }
      await show(threadModule('node:path').basename('/still/working'));
      console.log(threads.length);`;
    const failure = 'ERR_MODULE_LOAD true true';
    expect(await run(script, { [name]: text })).toEqual(printed(failure, failure, failure, 'working', 1));
  });

  test('a missing file or package is named, with the place where it was sought', async () => {
    const { stdout } = await run(`await show(local('absent.js').run()); await show(threadModule('absent').run());`);
    expect(stdout.split('\n')).toEqual([
      expect.stringMatching(/^ERR_MODULE_LOAD .*Cannot find the file .*absent\.js$/),
      expect.stringMatching(/^ERR_MODULE_LOAD .*Cannot find package 'absent' imported from .*main\.mjs$/),
      '',
    ]);
  });

  test('a module whose top-level await never ends gives way to a deadline', async () => {
    const script = `
      initGlobalThreadPool({ workers: 1, killAfterMs: 1 });
      await postTask(local('stuck.mjs').run(), { signal: AbortSignal.timeout(500) }).catch((error) => console.log(error.name));
      await show(threadModule('node:path').basename('/still/working'));`;
    expect(await run(script, { 'stuck.mjs': 'await new Promise(() => {});' })).toEqual(
      printed('TimeoutError', 'working'),
    );
  });
});

describe('packages', () => {
  test('each shape of package loads', async () => {
    const files = {
      ...packageAt('node_modules/@scope/import-only', 'import only'),
      'node_modules/require-only/package.json': { exports: { require: './index.js' } },
      'node_modules/require-only/index.js': "exports.who = () => 'require only';",
      'node_modules/dual/package.json': { exports: { import: './index.mjs', require: './index.js' } },
      'node_modules/dual/index.mjs': "export const who = () => 'dual, imported';",
      'node_modules/dual/index.js': "exports.who = () => 'dual, required';",
      'node_modules/old/index.js': "module.exports = Object.fromEntries([['who', () => 'hidden name']]);",
      'node_modules/old/part.js': "exports.who = () => 'no ending';",
      'node_modules/wrapped/package.json': { exports: { import: './index.mjs', require: './index.js' } },
      'node_modules/wrapped/index.mjs': "export { default } from './index.js'; export const who = () => 'wrapper';",
      'node_modules/wrapped/index.js': 'exports.other = () => {};',
      'package.json': { imports: { '#own': './own.mjs' } },
      'own.mjs': "export const who = () => 'own import';",
    };
    const script = `
      const names = ['@scope/import-only', 'require-only', 'dual', 'old', 'old/part', 'wrapped', '#own'];
      for (const name of names) await show(threadModule(name).who());`;
    expect(await run(script, files)).toEqual(
      printed('import only', 'require only', 'dual, imported', 'hidden name', 'no ending', 'wrapper', 'own import'),
    );
  });

  test("in pnpm's layout, the app and a library each get their own version of a package", async () => {
    const store = (name: string, dependency: string) => `app/node_modules/.pnpm/${name}/node_modules/${dependency}`;
    const app = new ScratchApp({
      ...packageAt(store('dep@1', 'dep'), 'version 1'),
      ...packageAt(store('dep@2', 'dep'), 'version 2'),
      [`${store('library', 'library')}/index.js`]: "exports.dep = require('taskloom').threadModule('dep');",
      'app/main.mjs': `${PRELUDE}
        import library from 'library';
        initGlobalThreadPool(1);
        await show(threadModule('dep').who());
        await show(library.dep.who());`,
    }).withTaskloom(store('taskloom', 'taskloom'));
    app.link('app/node_modules/taskloom', app.path(store('taskloom', 'taskloom')));
    app.link('app/node_modules/library', app.path(store('library', 'library')));
    app.link('app/node_modules/dep', app.path(store('dep@1', 'dep')));
    app.link(store('library', 'taskloom'), app.path(store('taskloom', 'taskloom')));
    app.link(store('library', 'dep'), app.path(store('dep@2', 'dep')));
    expect(await app.node(['app/main.mjs'])).toEqual(printed('version 1', 'version 2'));
  });

  test('what the caller cannot see is sought beside the main script, then in the working folder', async () => {
    const app = new ScratchApp({
      ...packageAt('app/node_modules/both', 'main script'),
      ...packageAt('work/node_modules/both', 'working folder'),
      ...packageAt('work/node_modules/plugin', 'working folder'),
      'library/index.mjs': `${PRELUDE} export const greet = (name) => show(threadModule(name).who());`,
      'app/main.mjs': "import { greet } from '../library/index.mjs'; await greet('both'); await greet('plugin');",
    }).withTaskloom('library/node_modules/taskloom');
    expect(await app.node(['../app/main.mjs'], { cwd: 'work' })).toEqual(printed('main script', 'working folder'));
  });

  test("naming a package leaves the app's stack traces as they were", async () => {
    const script = `
      Error.stackTraceLimit = 7;
      threadModule('anything');
      console.log(Error.stackTraceLimit, typeof new Error().stack);`;
    expect(await run(script)).toEqual(printed('7 string'));
  });
});

describe("Node's flags", () => {
  const script = `${PRELUDE} await show(local('flags.mjs').report()); await show(local('flags.cjs').report());`;
  const app = () =>
    new ScratchApp({
      'main.mjs': script,
      'flags.mjs': 'export const report = () => typeof gc;',
      'flags.cjs': 'exports.report = () => typeof gc;',
    }).withTaskloom();

  test.each([
    [['--input-type=module', '-e', script], {}, 'undefined'],
    [['--input-type', 'module', '--expose-gc', '-e', script], {}, 'function'],
    [['-e', script], { NODE_OPTIONS: '--input-type=module' }, 'undefined'],
    [['-e', "import('./main.mjs')"], {}, 'undefined'],
    [['--expose-gc', '--max-old-space-size=256', 'main.mjs'], {}, 'function'],
    [['--frozen-intrinsics', '--no-warnings', 'main.mjs'], {}, 'undefined'],
    [['--disallow-code-generation-from-strings', '--disable-proto=throw', 'main.mjs'], {}, 'undefined'],
  ])('thread tasks run, case %#', async (args, env, gc) => {
    expect(await app().node(args, { env })).toEqual(printed(gc, gc));
  });
});

test('`require` and `import` in one process share the global pool and the error class', async () => {
  const script = `
    import * as imported from 'taskloom';
    import { createRequire } from 'node:module';
    const required = createRequire(import.meta.url)('taskloom');
    const error = await required.postTask(local('absent.js').run()).catch((error) => error);
    console.log(required.getGlobalThreadPool() === imported.getGlobalThreadPool());
    console.log(error instanceof required.TaskloomError, error instanceof imported.TaskloomError);
    console.log(Object.keys(required).sort().join() === Object.keys(imported).sort().join());`;
  expect(await run(script)).toEqual(printed(true, 'true true', true));
});

test('two installed copies share the global pool and recognise each other’s errors', async () => {
  const app = new ScratchApp({
    'node_modules/library/index.js': "module.exports = require('taskloom');",
    'main.mjs': `${PRELUDE}
      import { TaskloomError } from 'taskloom';
      import other from 'library';
      console.log(other.postTask === postTask, other.getGlobalThreadPool() === getGlobalThreadPool());
      await show(other.threadModule('node:path').basename('/a/b'));
      const error = await other.postTask(local('absent.js').run()).catch((error) => error);
      console.log(error instanceof other.TaskloomError, error instanceof TaskloomError);`,
  })
    .withTaskloom()
    .withTaskloom('node_modules/library/node_modules/taskloom');
  expect(await app.node(['main.mjs'])).toEqual(printed('false true', 'b', 'true true'));
});
