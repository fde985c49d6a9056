// In a child process: sees to it that neither the child nor what it started outlives the pool's process.
import { Worker } from 'node:worker_threads';
import { hasGroups, Pipe } from './process-terms.js';

const ownGroup = (): number => (hasGroups() ? -process.pid : process.pid);

export function endOwnGroup(): void {
  process.kill(ownGroup(), 'SIGKILL');
}

/** It takes a thread, since the child's own may be in an endless loop or a native call. */
export function watchLifeline(): void {
  const code = `
    new (require('node:net').Socket)({ fd: ${Pipe.Lifeline}, writable: false })
      .on('error', () => {})
      .on('close', () => process.kill(${ownGroup()}, 'SIGKILL'))
      .resume();`;
  // Without the app's flags and environment, it runs none of the app's preloads.
  const options = { eval: true, execArgv: [], env: {}, stdout: true, stderr: true };
  new Worker(/* turbopackIgnore: true */ /* webpackIgnore: true */ code, options).unref();
}
