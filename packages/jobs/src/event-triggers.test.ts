import { EventEmitter, getEventListeners, on } from 'node:events';
import { PassThrough } from 'node:stream';
import { JobScheduler, onEvent } from 'taskloom/jobs';
import { gate, virtualTime } from '../test/virtual-time.js';

function collect(trigger, options = {}, hold?: Promise<void>) {
  const events: any[] = [];
  const scheduler = new JobScheduler(options);
  scheduler.schedule({ name: 'job', run: (event) => (events.push(event), hold) }, trigger, 'queue-all');
  scheduler.start();
  return { events, scheduler };
}

test('an emitter gives its first argument, and loses its listener at the stop', async () => {
  virtualTime();
  const emitter = new EventEmitter();
  const { events, scheduler } = collect(onEvent(emitter, 'saved'));
  emitter.emit('saved', 'a', 'ignored');
  emitter.emit('other', 'b');
  await scheduler.stop();
  expect(events).toEqual(['a']);
  expect(emitter.listenerCount('saved')).toBe(0);
});

test('an EventTarget gives its event, and loses its listener at the stop', async () => {
  virtualTime();
  const target = new EventTarget();
  const { events, scheduler } = collect(onEvent(target, 'saved'));
  target.dispatchEvent(new Event('saved'));
  await scheduler.stop();
  expect(events.map((event) => event.type)).toEqual(['saved']);
  expect(getEventListeners(target, 'saved')).toEqual([]);
});

test('an iterable is pulled only while the backlog has room, and loses nothing', async () => {
  const { time, errors } = virtualTime();
  let pulled = 0;
  async function* numbers() {
    while (pulled < 20) yield pulled++;
  }
  const { open, opened } = gate();
  const { events } = collect(onEvent(numbers()), { maxBacklog: 3 }, opened);
  await time.runUntilIdle();
  expect(pulled).toBe(4);
  open();
  await time.runUntilIdle();
  expect(events).toEqual([...Array(20).keys()]);
  expect(errors).toEqual([]);
});

test('an iterable that never pauses lets its job run, and is closed at the stop', async () => {
  virtualTime();
  const closed = gate();
  const ran = gate();
  async function* flood() {
    try {
      for (;;) yield 0;
    } finally {
      closed.open();
    }
  }
  const scheduler = new JobScheduler();
  scheduler.schedule({ name: 'job', run: ran.open }, onEvent(flood()));
  scheduler.start();
  await ran.opened;
  await scheduler.stop();
  await closed.opened;
  expect(scheduler.jobs()[0].skipped).toBeGreaterThan(0);
});

test('quiet sources are closed at the stop, which does not wait for them', async () => {
  const { time, errors } = virtualTime();
  const emitter = new EventEmitter();
  const stream = new PassThrough();
  for (const source of [on(emitter, 'saved'), stream]) await collect(onEvent(source)).scheduler.stop();
  await time.runUntilIdle();
  expect([emitter.listenerCount('saved'), stream.destroyed, errors]).toEqual([0, true, []]);
});

test('an iterable that throws is reported, after its items have run', async () => {
  const { time, errors } = virtualTime();
  async function* broken() {
    yield 1;
    throw new Error('gone');
  }
  const { events, scheduler } = collect(onEvent(broken()));
  await time.runUntilIdle();
  expect(events).toEqual([1]);
  expect(errors.map((error) => error.message)).toEqual(['The trigger of job "job" failed: gone']);
  expect(scheduler.jobs()[0].lastError).toBe(errors[0]);
});

test('a wrong source is refused', () => {
  expect(() => onEvent(new EventEmitter() as never)).toThrow(/async iterable, or be followed by the name of an event/);
  expect(() => onEvent({}, 'saved')).toThrow(/source must be an EventEmitter or an EventTarget/);
  expect(() => onEvent(null as never, 'saved')).toThrow(/but got null/);
  expect(() => onEvent(new EventEmitter(), 5 as never)).toThrow(/eventName must be a string/);
});
