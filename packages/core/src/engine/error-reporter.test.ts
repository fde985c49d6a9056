import { ThreadPool, type ThreadPoolOptions } from 'taskloom';

let printed: unknown[][];
beforeEach(() => {
  printed = [];
  jest.spyOn(console, 'error').mockImplementation((_format, ...values) => void printed.push(values));
});
afterEach(() => jest.restoreAllMocks());

const failure = new Error('oops');

/** Fails a task that nobody awaits, and shows that the pool goes on. */
async function failUnheard(options: ThreadPoolOptions, name = 'job') {
  await using pool = new ThreadPool(options);
  pool.postTask(() => Promise.reject(failure), { name });
  expect(await pool.postTask(() => 'next', { delayMs: 1 })).toBe('next');
}

test("G9 by default a failure is printed, with its task's name as plain text", async () => {
  await failUnheard({}, 'two\nlines \u001b[2J %s');
  expect(printed).toEqual([[expect.stringContaining('"two\\nlines \\u001b[2J %s"'), failure]]);
});

test('G9 onError takes the place of printing', async () => {
  const onError = jest.fn();
  await failUnheard({ onError });
  expect([printed, onError.mock.calls]).toEqual([[], [[failure, expect.objectContaining({ name: 'job' })]]]);
});

test.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', async () => JSON.parse('{')],
])('G9 if onError %s, both errors are printed', async (_, onError) => {
  await failUnheard({ onError });
  expect(printed.map(([, error]) => error)).toEqual([failure, expect.any(SyntaxError)]);
});

test('G9 a handle that is awaited a few microtasks after it was refused is not reported', async () => {
  await using pool = new ThreadPool({ maxQueued: 1 });
  pool.postTask(() => {});
  const refused = pool.postTask(() => {});
  await Promise.resolve().then().then();
  await refused.catch(() => {});
  await pool.shutdown();
  expect(printed).toEqual([]);
});
