import { runExample } from '../../test/support/run-example.js';

test('every item gets through the queue, in order', async () => {
  expect(await runExample('producer-consumer/main.ts')).toEqual([
    '1000 squares came in order, and add up to 333833500',
  ]);
});
