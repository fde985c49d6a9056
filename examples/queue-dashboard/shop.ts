// The tasks of a small shop. Some fail, so that the dashboard has something to show.
import { currentTask } from 'taskloom';
import { reportProgress } from 'taskloom/durable';

export function sendReceipt(order: { id: number; email: string; cents: bigint }): string {
  if (!order.email.includes('@')) throw new TypeError(`"${order.email}" is not an e-mail address`);
  return `Sent the receipt for order ${order.id}`;
}

export async function exportOrders(pages: number): Promise<number> {
  const { sleep } = currentTask()!;
  for (let page = 1; page <= pages; page++) {
    await sleep(500);
    reportProgress(Math.round((100 * page) / pages));
  }
  return pages;
}
