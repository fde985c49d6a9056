import { pathToFileURL } from 'node:url';
import { appWith, expectThreadTasksToRun, freshCheckout } from './support/checkout.js';
import { succeeded } from './support/scratch-app.js';

// npm installs all the project's tools, and its cache may be cold.
jest.setTimeout(900_000);

test('installed from a git URL, it builds itself, and `import` and `require` both run a thread task', async () => {
  const checkout = freshCheckout();
  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '--no-verify', '-m', 'Snapshot']]) {
    await succeeded(checkout.run('git', args));
  }
  await expectThreadTasksToRun(await appWith(`git+${pathToFileURL(checkout.folder)}`));
});
