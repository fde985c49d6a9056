import { bindCall, createTaskRunner, streamed, threadModule } from 'taskloom';
import { runSync } from 'taskloom/sync';

const runner = createTaskRunner();
const work = threadModule<{ name(id: number): Promise<string> }>('work');

export const plain: (id: number) => Promise<number> = bindCall(runner, async (id: number) => id);
export const fromTask: (id: number) => Promise<string> = bindCall(runner, (id: number) => work.name(id));
export const untyped: () => Promise<string> = bindCall(runner, () => JSON.parse('""'));
export const generic = <T>(callback: () => T): (() => Promise<Awaited<T>>) => bindCall(runner, callback);
export const items: AsyncIterable<number> = streamed(new Set([1]));
export const name: string = runSync(work.name(1));

// @ts-expect-error The answer is the task's result, which is a string.
export const wrong: () => Promise<number> = bindCall(runner, () => work.name(1));
// @ts-expect-error A closure cannot leave its thread.
runSync(() => 1);
