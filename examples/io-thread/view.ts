import { check, ThreadChecker } from 'taskloom/threading';

const mainThread = new ThreadChecker(0);

/** State that only the main thread has. */
export const shown: string[] = [];

export function show(message: string): void {
  check(mainThread.calledOnValidThread(), 'show() belongs on the UI thread');
  shown.push(message);
  console.log(`UI: ${JSON.stringify(message)}`);
}
