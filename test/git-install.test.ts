import { pathToFileURL } from 'node:url';
import { appWith, expectThreadTasksToRun, freshCheckout } from './support/checkout.js';
import { succeeded } from './support/scratch-app.js';

// npm's cache may be cold.
jest.setTimeout(900_000);

/** npm would install every development tool, which takes a minute. It gets only those that the build reads. */
const BUILD_TOOLS = [
  '@babel/parser',
  '@babel/types',
  '@opentelemetry/api',
  '@types/node',
  '@types/react',
  'acorn',
  'esbuild',
  'magic-string',
  'typescript',
];

test('installed from a git URL, it builds itself, and `import` and `require` both run a thread task', async () => {
  const manifest = require('../package.json');
  const devDependencies = Object.fromEntries(BUILD_TOOLS.map((name) => [name, manifest.devDependencies[name]]));
  const checkout = freshCheckout().write({ 'package.json': { ...manifest, devDependencies } });
  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '--no-verify', '-m', 'Snapshot']]) {
    await succeeded(checkout.run('git', args));
  }
  await expectThreadTasksToRun(await appWith(`git+${pathToFileURL(checkout.folder)}`));
});
