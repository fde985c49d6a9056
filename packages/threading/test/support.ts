import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { bindPostTask, createTaskRunner, threadModule } from 'taskloom';

type Exports = Record<string, (...args: any[]) => any>;

export const onThread = threadModule<Exports>(join(__dirname, 'on-thread.cjs'));
export const contenders = threadModule<Exports>(join(__dirname, 'contenders.cjs'));

export const invalidState = (text: string) =>
  expect.objectContaining({ code: 'ERR_INVALID_STATE', message: expect.stringContaining(text) });

/** A log that any thread can add to by calling `note`. */
export function sharedLog() {
  const runner = createTaskRunner();
  const entries: unknown[] = [];
  let onEntry = () => {};
  return {
    note: bindPostTask(runner, (entry) => (entries.push(entry), onEntry())),
    read: () => runner.waitIdle().then(() => entries),
    async until(entry) {
      while (!entries.includes(entry)) await new Promise<void>((resolve) => (onEntry = resolve));
    },
  };
}

/** Runs CommonJS text in a process of its own, and gives its lines of output once it has exited by itself. */
export function linesOf(script: string) {
  const options = { cwd: __dirname, encoding: 'utf8', timeout: 45_000 } as const;
  return execFileSync(process.execPath, ['-e', script], options).trim().split('\n');
}
