import { DurableTaskRunner } from 'taskloom/durable';
import { contract } from './contract/index.js';
import { testQueue, work } from './support.js';

// The database takes seconds to start.
beforeAll(async () => {
  await using runner = new DurableTaskRunner('start', { url: 'memory://' });
  await runner.counts();
}, 180_000);

test('a transaction is refused, unused, unless its PGlite was given as connection', async () => {
  const transaction = { query: jest.fn() };
  const post = testQueue({ url: 'memory://' }).runner().postTask(work.now(), { transaction });
  await expect(post).rejects.toThrow('Give your PGlite as `connection`');
  expect(transaction.query).not.toHaveBeenCalled();
});

describe('durable tasks, on the embedded store', () => contract({ url: 'memory://' }, 'embedded'));
