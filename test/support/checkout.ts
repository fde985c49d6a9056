import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import { relative } from 'node:path';
import { promisify } from 'node:util';
import { printed, projectRoot, ScratchApp, succeeded } from './scratch-app.js';

const NPM_INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];

/** The working tree without its history, its dependencies or its build. */
export function freshCheckout() {
  const checkout = new ScratchApp();
  const filter = (path: string) => !['.git', 'node_modules', 'dist'].includes(relative(projectRoot, path));
  cpSync(projectRoot, checkout.folder, { recursive: true, filter });
  return checkout;
}

/** Adds the declarations to dist/, which a run of jest that `npm test` did not start may lack. */
export const buildWithTypes = () => promisify(execFile)(process.execPath, ['scripts/build.js'], { cwd: projectRoot });

/** Runs `npm pack` on the project. Resolves to the tarball's path. */
export async function packTarball() {
  const destination = new ScratchApp();
  const output = await succeeded(destination.run('npm', ['pack', '--silent', projectRoot], { timeoutMs: 500_000 }));
  return destination.path(output.trim().split('\n').at(-1)!);
}

/** An app that has installed taskloom from `source`. Its scripts `imports.mjs` and `requires.cjs` print 42. */
export async function appWith(source: string) {
  const use = (url: string) => `postTask(threadModule(${url}).onThread(42)).then(console.log);`;
  const app = new ScratchApp({
    'package.json': { name: 'app', private: true },
    'work.cjs': `exports.onThread = (value) => (require('node:worker_threads').isMainThread ? 'main' : value);`,
    'imports.mjs': `import { postTask, threadModule } from 'taskloom'; ${use("new URL('./work.cjs', import.meta.url)")}`,
    'requires.cjs': `const { postTask, threadModule } = require('taskloom'); ${use("require.resolve('./work.cjs')")}`,
  });
  await succeeded(app.run('npm', [...NPM_INSTALL, source], { timeoutMs: 800_000 }));
  return app;
}

export async function expectThreadTasksToRun(app: ScratchApp) {
  expect(await app.node(['imports.mjs'])).toEqual(printed(42));
  expect(await app.node(['requires.cjs'])).toEqual(printed(42));
}
