import { printed, ScratchApp } from '../../../test/support/scratch-app.js';

const run = (script: string) =>
  new ScratchApp()
    .withTaskloom()
    .node(['--expose-gc', '--input-type=module', '-e', `import 'taskloom/scheduler/polyfill'; ${script}`]);

test('the process waits for a delayed task but not for an aborted one, and hears of a failure once', async () => {
  const script = `
    process.on('unhandledRejection', (error) => console.log('unhandled', error.message));
    scheduler.postTask(async () => { throw new Error('broken'); });
    scheduler.postTask(() => console.log('delayed'), { delay: 20, priority: 'background' });
    const controller = new TaskController();
    scheduler.postTask(() => {}, { delay: 1e9, signal: controller.signal }).catch(() => {});
    controller.abort();`;
  expect(await run(script)).toEqual(printed('unhandled broken', 'delayed'));
});

test('promises are hooked only while a task has something to pass on', async () => {
  // Without a hook, a promise's reaction has no async id.
  const script = `
    import { executionAsyncId } from 'node:async_hooks';
    const isHooked = () => Promise.resolve().then(() => executionAsyncId() !== 0);
    console.log(await scheduler.postTask(isHooked), await scheduler.postTask(isHooked, { priority: 'background' }));
    do await new Promise((wake) => setTimeout(() => wake(gc())));
    while (await isHooked());`;
  expect(await run(script)).toEqual(printed('false true'));
});
