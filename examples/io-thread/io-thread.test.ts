import { runExample } from '../../test/support/run-example.js';

test("messages from a socket reach the main thread's own module, until the quit", async () => {
  expect(await runExample('io-thread/main.ts')).toEqual([
    'UI: "hello"',
    'UI: "from a real socket"',
    'the IO thread has quit, after 2 messages',
  ]);
});
