import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describeOnEachStore, temporaryFolder } from '../../packages/durable/test/support.js';

const run = (...args: string[]) =>
  promisify(execFile)(process.execPath, ['--import', 'tsx', join(__dirname, 'main.ts'), ...args]);

test('without arguments it says what it takes', async () => {
  await expect(run()).rejects.toMatchObject({ code: 2, stderr: expect.stringContaining('URL, a folder') });
});

async function expectToIndex(...url: string[]): Promise<string> {
  const folder = temporaryFolder();
  const names = Array.from({ length: 40 }, (_, index) => `file-${100 + index}`);
  for (const name of names) writeFileSync(join(folder, name), name);
  const { stdout, stderr } = await run(...url, folder);
  expect(stdout).toBe(names.map((name) => `${createHash('sha256').update(name).digest('hex')}  ${name}\n`).join(''));
  return stderr;
}

test('with no server, workers in its own process hash every file', async () => {
  expect(await expectToIndex()).toMatch(/^Stored 40 tasks. Workers in this process: 2\nIndexed 40 files/);
}, 180_000);

describeOnEachStore('the distributed indexer', (server) => {
  test('two worker processes hash every file, then all exit', async () => {
    expect(await expectToIndex(server.url)).toMatch(/^Stored 40 tasks. Worker processes: \d+, \d+\nIndexed 40 files/);
  }, 180_000);
});
