import { runExample } from '../../test/support/run-example.js';

test('the service makes thumbnails, recycles its processes, and outlives images that hang', async () => {
  expect(await runExample('task-service/main.ts')).toEqual([
    'a photo: completed, webp of 100×75',
    expect.stringMatching(/^an album: 60 completed, by [34] processes$/),
    'a TIFF, which the set-up has switched off: Input buffer contains unsupported image format',
    'an endless SVG: timed-out',
    'another: running, and after DELETE cancelled',
    'a photo after those: completed',
    'a size of 0: size must be a whole number from 1 to 2000',
    'a guessed id: There is no task with the id "1"',
  ]);
});
