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

describeOnEachStore('the distributed indexer', (server) => {
  test('two worker processes hash every file, then all exit', async () => {
    const folder = temporaryFolder();
    const names = Array.from({ length: 40 }, (_, index) => `file-${100 + index}`);
    for (const name of names) writeFileSync(join(folder, name), name);

    const { stdout, stderr } = await run(server.url, folder);
    expect(stdout).toBe(names.map((name) => `${createHash('sha256').update(name).digest('hex')}  ${name}\n`).join(''));
    expect(stderr).toMatch(/^Stored 40 tasks. Worker processes: \d+, \d+\nIndexed 40 files/);
  }, 180_000);
});
