import { PermanentError, currentDurableTask } from 'taskloom/durable';

export interface Database {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** One of the app's services. It holds the app's database, and prints in place of sending. */
export class Mailer {
  constructor(private readonly database: Database) {}

  async sendReceipt(orderId: number): Promise<void> {
    const { rows } = await this.database.query('SELECT item, email FROM example_orders WHERE id = $1', [orderId]);
    const { item, email } = rows[0] as { item: string; email: string };
    if (!email.includes('@')) throw new PermanentError(`"${email}" is not an e-mail address`);
    // A real mail API would take the id as its idempotency key, so that a task which runs twice sends once.
    const { id, attempt } = currentDurableTask()!;
    console.log(`Sent ${email} the receipt for ${item} (task ${id}, attempt ${attempt})`);
  }
}
