import { join } from 'node:path';
import { type Task, threadModule, type ThreadPool, type ThreadPoolOptions } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';
import type { Kind } from './contract/stage.js';

export { KINDS } from './contract/stage.js';
export { codeOf, range, rejection } from './contract/waiting.js';

const work = threadModule<any>(join(__dirname, 'timed-work.cjs')) as Record<string, (...args: unknown[]) => any>;

/** A task that takes `ms` of virtual time, unless its signal fires. */
export const taking = <T>(kind: Kind, ms: number, value?: T): Task<T> =>
  kind === 'closure' ? async ({ sleep }) => (ms > 0 && (await sleep(ms)), value as T) : work.take(ms, value);

export const failing = (kind: Kind, message: string): Task<never> =>
  kind === 'closure' ? () => Promise.reject(new Error(message)) : work.fail(message);

/** A test environment whose clock starts at 0, with a record of when tasks start and of what `onError` hears. */
export class Timeline implements AsyncDisposable {
  readonly environment: TaskEnvironment;
  readonly pool: ThreadPool;
  /** As 'name@time'. */
  readonly starts: string[] = [];
  private readonly reports: { name: string | undefined; error: any }[] = [];

  constructor(options: ThreadPoolOptions = {}) {
    const onError = (error: unknown, task?: { name: string }) => void this.reports.push({ name: task?.name, error });
    this.environment = new TaskEnvironment({ now: new Date(0), pool: { onError, ...options } });
    this.pool = this.environment.pool;
    this.pool.observe(({ name, status, timeMs }) => status === 'running' && this.starts.push(`${name}@${timeMs}`));
  }

  get now(): number {
    return this.environment.now();
  }

  pass(ms = 0): Promise<void> {
    return this.environment.fastForwardBy(ms);
  }

  finish(): Promise<void> {
    return this.environment.fastForwardUntilNoTasksRemain();
  }

  /** Takes what `onError` has heard, as 'task name: code or message'. */
  takeReports(): string[] {
    return this.reports.splice(0).map(({ name, error }) => `${name}: ${error.code ?? error.message}`);
  }

  /** Fails the test if there is a report that it has not taken. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.environment.dispose();
    expect(this.takeReports()).toEqual([]);
  }
}

/** Follows a promise, so that a test can say that it has not settled yet. */
export function follow(promise: PromiseLike<unknown>): { state: string } {
  const follower = { state: 'pending' };
  promise.then(
    () => (follower.state = 'resolved'),
    (error) => (follower.state = error?.code ?? String(error)),
  );
  return follower;
}
