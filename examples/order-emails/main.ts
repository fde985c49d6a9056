// Each order is saved, and its receipt posted, in one transaction. A service sends the receipts, two a second.
//
//   node --import tsx examples/order-emails/main.ts [postgres://…]
//
// Without a URL all is in memory. With one, it makes the table example_orders in that database.
import { threadModule } from 'taskloom';
import { DurableTaskRunner, DurableWorker, type DurableTaskHandle } from 'taskloom/durable';
import { inMemory, onServer } from './database.js';
import { Mailer } from './mailer.js';

const ORDERS = [
  { item: 'tea', email: 'ada@example.com' },
  { item: 'a unicorn', email: 'alan@example.com' },
  { item: 'scones', email: 'grace.example.com' },
  { item: 'jam', email: 'ada@example.com' },
  { item: 'cream', email: 'edsger@example.com' },
];

// Posts need only the service's name and type.
const mailer = threadModule<Mailer>('mailer', { name: 'mailer' });

async function main(url: string | undefined): Promise<void> {
  await using database = url === undefined ? inMemory() : onServer(url);
  await database.query('CREATE TABLE IF NOT EXISTS example_orders (id serial PRIMARY KEY, item text, email text)');

  await using emails = new DurableTaskRunner('emails', database.queueOptions);
  await emails.setLimits({ rateLimit: { count: 2, perMs: 1000 } });
  await using worker = new DurableWorker('emails', {
    ...database.queueOptions,
    services: { mailer: new Mailer(database) },
    onError: (error) => console.log(`Gave up: ${String(error)}`),
  });
  await worker.ready();

  const placeOrder = (item: string, email: string): Promise<DurableTaskHandle<void>> =>
    database.transaction(async (transaction) => {
      const insert = 'INSERT INTO example_orders (item, email) VALUES ($1, $2) RETURNING id';
      const [{ id }] = (await transaction.query(insert, [item, email])).rows as { id: number }[];
      const options = { transaction, id: `receipt-${id}`, key: email, retry: { attempts: 5 } };
      const receipt = await emails.postTask(mailer.sendReceipt(id), options);
      if (item === 'a unicorn') throw new Error('out of stock');
      return receipt;
    });

  const receipts: DurableTaskHandle<void>[] = [];
  for (const { item, email } of ORDERS) {
    await placeOrder(item, email).then(
      (receipt) => receipts.push(receipt),
      (error: Error) => console.log(`Rolled back the order of ${item}, and its receipt: ${error.message}`),
    );
  }
  await Promise.allSettled(receipts.map((receipt) => receipt.result()));
  const { completed, failed } = await emails.counts();
  console.log(`${completed} receipts sent, ${failed} failed`);
}

try {
  const [url, ...rest] = process.argv.slice(2);
  if (rest.length > 0 || (url !== undefined && !/^postgres(ql)?:\/\//.test(url))) {
    throw new Error('expected no argument, or a postgres:// URL');
  }
  await main(url);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 2;
}
