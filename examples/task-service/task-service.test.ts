import { runExample } from '../../test/support/run-example.js';

test('a client submits work over HTTP, polls it and cancels it', async () => {
  expect(await runExample('task-service/main.ts')).toEqual([
    'primes below a million: completed, 78498',
    'primes below a trillion: running',
    'after DELETE: cancelled',
    'a guessed id: There is no task with the id "1"',
  ]);
});
