import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

test('every item gets through the queue, in order', () => {
  const output = execFileSync(process.execPath, ['--import', 'tsx', join(__dirname, 'main.ts')], { encoding: 'utf8' });
  expect(output).toBe('1000 squares came in order, and add up to 333833500\n');
});
