// Puts the package, and a way to make a pool of workers, where a test's page.evaluate() can reach them.
import * as taskloom from 'taskloom';
import * as jobs from 'taskloom/jobs';
import * as threading from 'taskloom/threading';
import * as tracing from 'taskloom/tracing';

Object.assign(globalThis, {
  taskloom,
  jobs,
  threading,
  tracing,
  work: taskloom.threadModule('work'),
  threaded: taskloom.threadModule('threaded'),
  poolOf: (script: string, options?: taskloom.ThreadPoolOptions) =>
    new taskloom.ThreadPool({ workers: 1, spawn: () => new Worker(script, { type: 'module' }), ...options }),
  failureOf: (handle: PromiseLike<unknown>) =>
    handle.then(
      (value) => ({ value }),
      ({ name, code, message, cause }) => ({ name, code, message, cause: cause?.message }),
    ),
});
