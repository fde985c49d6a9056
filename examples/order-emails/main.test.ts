import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describeOn } from '../../packages/durable/test/support.js';

async function expectReceipts(...url: string[]) {
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--import',
    'tsx',
    join(__dirname, 'main.ts'),
    ...url,
  ]);
  expect(stdout.trim().split('\n').sort()).toEqual([
    '3 receipts sent, 1 failed',
    'Gave up: PermanentError: "grace.example.com" is not an e-mail address',
    'Rolled back the order of a unicorn, and its receipt: out of stock',
    'Sent ada@example.com the receipt for jam (task receipt-4, attempt 1)',
    'Sent ada@example.com the receipt for tea (task receipt-1, attempt 1)',
    'Sent edsger@example.com the receipt for cream (task receipt-5, attempt 1)',
  ]);
}

test('with no server, each order that commits gets its receipt', () => expectReceipts(), 120_000);

describeOn('postgres', 'the order e-mails', (server) => {
  test('each order that commits gets its receipt', () => expectReceipts(server.url), 120_000);
});
