import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

test('a client submits work over HTTP, polls it and cancels it', () => {
  const output = execFileSync(process.execPath, ['--import', 'tsx', join(__dirname, 'main.ts')], { encoding: 'utf8' });
  expect(output.trim().split('\n')).toEqual([
    'primes below a million: completed, 78498',
    'primes below a trillion: running',
    'after DELETE: cancelled',
    'a guessed id: There is no task with the id "1"',
  ]);
});
