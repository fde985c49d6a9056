import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publicEntries } from '../scripts/entry-points.cjs';
import { appWith, expectThreadTasksToRun, packTarball } from './support/checkout.js';
import { printed, projectRoot, type ScratchApp, succeeded } from './support/scratch-app.js';

// Installs go through npm, whose cache may be cold.
jest.setTimeout(900_000);

const specifiers = Object.keys(publicEntries);
const slowly = { timeoutMs: 500_000 };
const tool = (path: string) => join(projectRoot, 'node_modules', path);

describe('installed from the tarball of `npm pack`', () => {
  let tarball: string;
  let app: ScratchApp;
  beforeAll(async () => {
    tarball = await packTarball();
    app = await appWith(tarball);
  });

  test('`import` and `require` both run a thread task', () => expectThreadTasksToRun(app));

  test('it brings no optional peer, and holds only the build', () => {
    const { dependencies } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
    const installed = readdirSync(app.path('node_modules')).filter((name) => !name.startsWith('.'));
    expect(installed.sort()).toEqual([...Object.keys(dependencies), 'taskloom'].sort());
    const files = readdirSync(app.path('node_modules/taskloom'), { recursive: true }).map(String);
    expect(files.filter((path) => !/^(dist|LICENSE|README\.md|package\.json)/.test(path))).toEqual([]);
    expect(files.filter((path) => path.includes('.test.'))).toEqual([]);
  });

  test('what is private cannot be imported', async () => {
    const script = `
      for (const specifier of ['#core', 'taskloom/#core', 'taskloom/core', 'taskloom/dist/node/core.cjs']) {
        console.log(await import(specifier).then(() => 'imported', (error) => error.code));
      }`;
    expect(await app.node(['--input-type=module', '-e', script])).toEqual(
      printed('ERR_PACKAGE_IMPORT_NOT_DEFINED', ...Array(3).fill('ERR_PACKAGE_PATH_NOT_EXPORTED')),
    );
  });

  test('publint passes', async () => {
    await succeeded(app.run(tool('.bin/publint'), ['run', tarball, '--strict'], slowly));
  });

  test('attw passes', async () => {
    await succeeded(app.run(tool('.bin/attw'), [tarball, '--no-definitely-typed'], slowly));
  });

  describe('with the optional peers', () => {
    let withPeers: ScratchApp;
    beforeAll(async () => {
      withPeers = (await appWith(tarball)).withPackages(
        '@bull-board/api',
        '@opentelemetry/api',
        'bullmq',
        'ioredis',
        'pg',
        'react',
        '@types/node',
      );
    });

    test('every subpath gives the same objects to `import` and to `require`', async () => {
      const script = `
        for (const specifier of ${JSON.stringify(specifiers)}) {
          const [imported, required] = [await import(specifier), require(specifier)];
          const names = new Set([...Object.keys(imported), ...Object.keys(required)]);
          console.log(specifier, [...names].every((name) => imported[name] === required[name]));
        }`;
      expect(await withPeers.node(['-e', `(async () => { ${script} })()`])).toEqual(
        printed(...specifiers.map((specifier) => `${specifier} true`)),
      );
    });

    /** Uses each value that the subpaths export at run time, so that one without a declaration is an error. */
    async function consumer(of: string[]) {
      const listing = `JSON.stringify(${JSON.stringify(of)}.map((specifier) => Object.keys(require(specifier))))`;
      const names: string[][] = JSON.parse(await succeeded(withPeers.node(['-p', listing])));
      const uses = of.map((from, n) => `import * as m${n} from '${from}'; [${names[n].map((key) => `m${n}.${key}`)}];`);
      return `${uses.join('\n')}
        const math = m0.threadModule<{ double(n: number): number }>('math');
        export const doubled: PromiseLike<number> = m0.postTask(math.double(1));
        // @ts-expect-error The argument's type is checked, so the declarations have not decayed to any.
        math.double('one');`;
    }

    async function typeCheck(project: ScratchApp, files: string[], options: object) {
      const compilerOptions = {
        strict: true,
        noEmit: true,
        skipLibCheck: false,
        skipDefaultLibCheck: true,
        ...options,
      };
      project.write({ 'tsconfig.json': { compilerOptions, files } });
      expect(await project.node([tool('typescript/bin/tsc')], slowly)).toEqual(printed());
    }

    test('the types of every subpath hold in both module systems, with skipLibCheck off', async () => {
      const text = await consumer(specifiers);
      withPeers.write({ 'esm.mts': text, 'cjs.cts': text });
      await typeCheck(withPeers, ['esm.mts', 'cjs.cts'], { module: 'node16', lib: ['es2022'], types: ['node'] });
    });

    test("in a browser's project, the types need neither Node's nor a peer's", async () => {
      app.write({
        'page.ts': await consumer(specifiers.filter((name) => !/otel|durable|bull-board|testing/.test(name))),
      });
      const options = { module: 'esnext', moduleResolution: 'bundler', lib: ['es2022', 'dom'], types: [] };
      await typeCheck(app, ['page.ts'], options);
    });
  });
});
