import { currentTask, postTask, threadModule } from 'taskloom';

const life = threadModule<typeof import('./life.js')>('life');
const mark = Math.random();
const arrivals: (() => void)[] = [];
let state: unknown;

export const get = () => ({ mark, state });
export const say = (listener: (text: string) => void, text: string) => listener(text);

export async function set(value: unknown) {
  await currentTask()!.sleep(1);
  state = value;
}

/** Returns once `count` tasks await here together. */
export async function meet(count: number) {
  const { name } = currentTask()!;
  await new Promise<void>((resolve) => arrivals.push(resolve) === count && arrivals.forEach((each) => each()));
  return name;
}

export async function fib(n: number): Promise<number> {
  if (n < 2) return n;
  const [a, b] = await Promise.all([postTask(life.fib(n - 1)), postTask(life.fib(n - 2))]);
  return a + b;
}
