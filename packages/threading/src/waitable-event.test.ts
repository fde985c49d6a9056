import { Thread, WaitableEvent } from 'taskloom/threading';
import { contenders } from '../test/support.js';

test('it stays signalled until it is reset', async () => {
  const event = new WaitableEvent();
  const look = async () => [event.wait(1), await event.waitAsync(1)];
  event.reset();
  expect(await look()).toEqual([false, false]);
  event.signal();
  event.signal();
  expect(await look()).toEqual([true, true]);
  new WaitableEvent(event.buffer).reset();
  expect(await look()).toEqual([false, false]);
  expect(() => event.wait(-1)).toThrow(/timeoutMs/);
});

test('a signal that is reset at once releases those who were waiting', async () => {
  const event = new WaitableEvent();
  const waits = [event.waitAsync(), event.waitAsync()];
  event.signal();
  event.reset();
  expect(await Promise.all(waits)).toEqual([true, true]);
});

test('a rally with a real thread loses no signal', async () => {
  const [ping, pong] = [new WaitableEvent(), new WaitableEvent()];
  const echoing = Thread.run(contenders.echo(ping.buffer, pong.buffer, 2000));
  let answers = 0;
  for (let round = 0; round < 2000; round++) {
    ping.signal();
    if (await pong.waitAsync()) answers++;
    pong.reset();
  }
  await echoing;
  expect(answers).toBe(2000);
});
