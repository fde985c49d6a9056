// An app with taskloom's build installed and no peer but those that a test links in.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describeOnEachStore, temporaryFolder } from './support.js';

const root = join(__dirname, '../../..');
const run = promisify(execFile);

function appWith(packages: string[], url: string): string {
  const app = temporaryFolder();
  const modules = join(app, 'node_modules');
  mkdirSync(join(modules, 'taskloom'), { recursive: true });
  for (const part of ['package.json', 'dist/node', 'dist/esm']) {
    cpSync(join(root, part), join(modules, 'taskloom', part), { recursive: true });
  }
  for (const name of ['devalue', ...packages]) symlinkSync(join(root, 'node_modules', name), join(modules, name));
  const source = `
    import { threadModule } from 'taskloom';
    import { DurableTaskRunner } from 'taskloom/durable';
    const runner = new DurableTaskRunner('queue', { url: ${JSON.stringify(url)}, storeTimeoutMs: 30000 });
    runner.postTask(threadModule('node:os', { name: 'os' }).hostname())
      .then((handle) => handle.status())
      .then(console.log, (error) => console.log(error.code, error.message))
      .then(() => runner.close());`;
  writeFileSync(join(app, 'app.mjs'), source);
  return app;
}

const outputOf = async (app: string, file: string) => (await run(process.execPath, [file], { cwd: app })).stdout;

async function bundledOutputOf(app: string, ...flags: string[]) {
  const args = ['app.mjs', '--bundle', '--platform=node', ...flags];
  await run(join(root, 'node_modules/.bin/esbuild'), [...args, '--outfile=bundle.cjs'], { cwd: app });
  return outputOf(app, 'bundle.cjs');
}

describeOnEachStore('optional peers', (server, kind) => {
  const driver = kind === 'redis' ? 'ioredis' : 'pg';

  test.each(['bullmq', driver])('with only %s, a post gives the install command, bundled or not', async (installed) => {
    const app = appWith([installed], server.url);
    const expected = new RegExp(`^ERR_MODULE_LOAD .*npm install bullmq@6 ${driver}\n$`);
    expect(await outputOf(app, 'app.mjs')).toMatch(expected);
    expect(await bundledOutputOf(app)).toMatch(expected);
  });

  test("one store's driver is enough, bundled or not", async () => {
    const app = appWith(['bullmq', driver], server.url);
    expect(await outputOf(app, 'app.mjs')).toBe('scheduled\n');
    expect(await bundledOutputOf(app)).toBe('scheduled\n');
    expect(await bundledOutputOf(app, '--external:bullmq', '--external:ioredis', '--external:pg')).toBe('scheduled\n');
  });
});
