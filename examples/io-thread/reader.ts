import { connect } from 'node:net';
import { threadModule } from 'taskloom';
import { check, TaskLoop, uiThreadRunner } from 'taskloom/threading';

const view = threadModule<typeof import('./view.js')>(new URL('./view.js', import.meta.url));

/** Returns at once. The watch goes on for as long as the thread's loop does. */
export function listen(port: number): void {
  const loop = TaskLoop.current();
  check(loop, 'listen() belongs on a Thread');
  let unfinished = '';

  const onData = async (chunk: string): Promise<void> => {
    const messages = (unfinished + chunk).split('\n');
    unfinished = messages.pop()!;
    for (const message of messages) {
      if (message === 'quit') return loop.quit();
      // Awaited, so that a busy UI thread slows the socket instead of growing a queue.
      await uiThreadRunner().postTask(view.show(message));
    }
  };
  loop.watch(connect(port, '127.0.0.1').setEncoding('utf8'), onData, () => loop.quit());
}
