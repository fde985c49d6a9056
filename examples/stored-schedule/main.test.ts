import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { temporaryFolder } from '../../packages/durable/test/support.js';

test('the schedule fires, and a second process finds it with its arguments', async () => {
  const args = ['--import', 'tsx', join(__dirname, 'main.ts'), temporaryFolder()];
  const run = async () => (await promisify(execFile)(process.execPath, args)).stdout;

  const first = await run();
  expect(first).toMatch(/^Created the schedule/);
  const [scheduledAt] = /\(scheduled at .*\)/.exec(first)!;

  const second = await run();
  expect(second).toMatch(/^Found the schedule/);
  expect(second).toContain(scheduledAt);
  expect(second).toContain('The last run completed');
}, 180_000);
