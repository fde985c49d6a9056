// In processes of their own, since jest keeps unhandled rejections from a test.
import { printed, ScratchApp } from '../../../../test/support/scratch-app.js';

const run = (script: string) =>
  new ScratchApp().withTaskloom().node([
    '-e',
    `const { bindLatest, createTaskRunner } = require('taskloom');
    process.on('unhandledRejection', (error) => console.log('unhandled', error.message));
    const call = bindLatest(createTaskRunner(), (task) => task);
    const idle = () => {};
    ${script}`,
  ]);

test('no chain from a cancelled call is an unhandled rejection, and a catch still hears of it', async () => {
  const script = `
    call(idle);
    call(idle).then(idle);
    call(idle).then(idle).then(idle).finally(idle);
    call(idle).catch((error) => { throw error; });
    call(idle).then(idle).catch((error) => console.log('caught', error.name));
    const late = call(idle);
    call(idle).then(() => late.then(idle));
    call(idle).then(idle);
    call[Symbol.dispose]();
    call(idle).then(idle);
    setImmediate(() => late.then(idle));`;
  expect(await run(script)).toEqual(printed('caught AbortError'));
});

test('any other failure in a chain is reported, once', async () => {
  const script = `
    const fail = (message) => () => { throw new Error(message); };
    call(idle).catch(fail('in a catch'));
    const failing = call(fail('in the task'));
    failing.then(idle).then(idle);
    failing.catch(() => call(idle).then(fail('in a then')));`;
  expect(await run(script)).toEqual(printed('unhandled in a catch', 'unhandled in the task', 'unhandled in a then'));
});
