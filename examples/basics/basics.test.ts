import { runExample } from '../../test/support/run-example.js';

test.each(
  Object.entries({
    'basic-sequence': ['Posted three deposits', 'Deposited 30', 'Deposited 20', 'Deposited 10', 'The balance is 60'],
    'delayed-task': ['Showing "H"', 'Showing "Hi"', 'Showing "Hi!"', 'Saved "Hi!"'],
    'mixed-priority': [
      'user-blocking: handle a click',
      'user-visible: draw a thumbnail',
      'best-effort: trim the cache',
      'best-effort, but in the way: compact the log',
      'user-blocking: read the log',
      'user-visible: draw another thumbnail',
    ],
    'repeating-task': ['Attempt 1', 'Attempt 2', '"poll" failed: Error: no answer', 'Attempt 3', 'Attempt 4'],
    shutdown: [
      'The user quits',
      'The download cleans up',
      'Saving the settings',
      'download: stopped',
      'prefetch: stopped',
      'save: completed',
      'late: stopped',
    ],
    'task-and-reply': [
      'Meanwhile, the UI runner is free',
      '664579 primes below 10000000',
      'RangeError: cannot count up to -1',
      '25 primes below 100',
      'All counted',
    ],
  }),
)('%s', async (name, lines) => {
  expect(await runExample(`basics/${name}.ts`)).toEqual(lines);
});

test('single-thread', async () => {
  const lines = await runExample('basics/single-thread.ts');
  const [north, , south] = lines.map((line) => line.split(' ').at(-1));
  expect(north).not.toBe(south);
  expect(lines).toEqual([
    `north desk: ticket 1, from thread ${north}`,
    `north desk: ticket 2, from thread ${north}`,
    `south desk: ticket 1, from thread ${south}`,
    `north desk: ticket 3, from thread ${north}`,
    `south desk: ticket 2, from thread ${south}`,
  ]);
});
