import ms from 'ms';
import { currentTask, threadModule, transfer } from 'taskloom';
import { edition, next } from '@/counter';

enum Mark {
  Text = 'only threads have this',
}

const itself = threadModule<{ square(n: number): number }>(new URL('./math.ts', import.meta.url));
const inner = threadModule<typeof import('./inner')>(new URL('./inner.ts', import.meta.url));

export const square = (n: number): number => n * n;
export const describe = (): string => `${currentTask()!.name} takes ${ms(60_000)}, and ${Mark.Text.length}`;
export const count = (): number => next();
export const readEdition = (): string => edition;
export const hasLoadedText = (): boolean => 'hasText' in globalThis;
export const later = async (): Promise<string> => (await import('./later')).word();

export function double(bytes: Uint8Array<ArrayBuffer>): Uint8Array {
  const doubled = bytes.map((byte) => byte * 2);
  return transfer(doubled, [doubled.buffer]);
}

export async function delegate(n: number): Promise<number> {
  const { runner } = currentTask()!;
  return runner.postTask(inner.negate(await runner.postTask(itself.square(n))));
}

export function fail(): never {
  throw new RangeError('thrown on a thread');
}
