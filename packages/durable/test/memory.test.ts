import { DurableTaskRunner } from 'taskloom/durable';
import { contract } from './contract/index.js';

// The database takes seconds to start.
beforeAll(async () => {
  await using runner = new DurableTaskRunner('start', { url: 'memory://' });
  await runner.counts();
}, 180_000);

describe('durable tasks, on the embedded store', () => contract({ url: 'memory://' }, 'embedded'));
