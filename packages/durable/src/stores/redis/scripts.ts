import type { Redis } from 'ioredis';
import { IDLE_WRITE, PRELUDE } from './bullmq-scripts.js';

export type Argument = string | number;

/** Runs scripts on one queue. */
export class Scripts {
  /** How many partitions the queue had under an earlier release. */
  partitions = 0;
  #count = 0;

  constructor(
    private readonly client: Redis,
    private readonly queue: string,
    private readonly explain: (error: unknown) => never,
  ) {}

  /** A full server refuses a script that `needsRoom`, and runs any other. */
  define<T>(lua: string, options?: { needsRoom: boolean }): (args?: readonly Argument[]) => Promise<T> {
    const { client } = this;
    const name = `taskloom${this.#count++}`;
    client.defineCommand(name, {
      numberOfKeys: 0,
      lua: [PRELUDE, options?.needsRoom ? '' : IDLE_WRITE, lua].join('\n'),
    });
    const command = (client as unknown as Record<string, (...args: unknown[]) => Promise<T>>)[name].bind(client);
    return (args = []) => command(this.queue, Date.now(), this.partitions, args).catch(this.explain);
  }
}

/** For a script's `list()`. */
export function counted(items: readonly Argument[]): Argument[] {
  return [items.length, ...items];
}
