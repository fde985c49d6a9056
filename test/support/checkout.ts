import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot, ScratchApp, succeeded } from './scratch-app.js';

const NPM_INSTALL = ['install', '--prefer-offline', '--no-audit', '--no-fund'];

/** What a clone would hold if the working tree were committed. Building in it leaves the real dist/ alone. */
export function freshCheckout() {
  const checkout = new ScratchApp();
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const path of execFileSync('git', args, { cwd: projectRoot, encoding: 'utf8' }).split('\0')) {
    if (path !== '' && existsSync(join(projectRoot, path))) cpSync(join(projectRoot, path), checkout.path(path));
  }
  return checkout;
}

/** Runs `npm pack` on a fresh checkout that borrows the repository's tools. Resolves to the tarball's path. */
export async function packTarball() {
  const checkout = freshCheckout().link('node_modules', join(projectRoot, 'node_modules'));
  const output = await succeeded(checkout.run('npm', ['pack', '--silent'], { timeoutMs: 500_000 }));
  return checkout.path(output.trim().split('\n').at(-1)!);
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
