import { linesOf } from '../test/support.js';

const IMPORTS = "const { ConditionVariable, Mutex, WaitableEvent } = require('taskloom/threading');";
const attempt = (code) => `try { ${code} } catch (error) { console.log(error.message); }`;

test.each([
  ['with', ''],
  ['without', 'delete Atomics.waitAsync;'],
])('%s Atomics.waitAsync, an async wait keeps the process alive until it ends', (_name, prelude) => {
  const script = `${prelude} ${IMPORTS}
    const later = (action) => setTimeout(action, 30).unref();
    const [event, mutex, changed] = [new WaitableEvent(), new Mutex(), new ConditionVariable()];
    (async () => {
      later(() => event.signal());
      console.log(await event.waitAsync(3_600_000));
      mutex.lock();
      later(() => mutex.unlock());
      await mutex.lockAsync();
      let isReady = false;
      later(() => ((isReady = true), changed.notifyOne()));
      console.log(await changed.waitAsync(mutex, () => isReady));
      console.log(await new WaitableEvent().waitAsync(30));
    })();`;
  expect(linesOf(script)).toEqual(['true', 'true', 'false']);
});

test('where blocking is forbidden, the error names the async form, even with nothing to wait for', () => {
  const calls = ['new Mutex().lock()', 'new WaitableEvent().wait(0)', 'new ConditionVariable().wait()'];
  const script = `${IMPORTS} Atomics.wait = () => { throw new TypeError('forbidden'); }; ${calls.map(attempt).join('')}`;
  const advice = ['lockAsync()', 'waitAsync()', 'waitAsync()'];
  expect(linesOf(script)).toEqual(advice.map((text) => expect.stringContaining(text)));
});

test('without shared memory, the error names the headers that give it', () => {
  const script = `${IMPORTS} delete globalThis.SharedArrayBuffer; ${attempt('new Mutex()')}`;
  expect(linesOf(script)).toEqual([expect.stringContaining('Cross-Origin-Opener-Policy')]);
});
