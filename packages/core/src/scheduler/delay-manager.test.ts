import fc from 'fast-check';
import type { Host } from '../host/host.js';
import { type DelayHandle, DelayManager } from './delay-manager.js';

/** A clock that moves by hand, with timers that show whether they hold the process open. */
function onManualClock() {
  const timers = new Set<{ dueAt: number; callback: () => void; keepsAlive: boolean }>();
  const clock = { now: 0 };
  const host = {
    now: () => clock.now,
    runDetached: (callback) => callback(),
    setTimer(callback, ms) {
      const timer = { dueAt: clock.now + ms, callback, keepsAlive: true };
      timers.add(timer);
      return { cancel: () => timers.delete(timer), keepAlive: (isOn) => (timer.keepsAlive = isOn) };
    },
  } satisfies Partial<Host> as Host;
  /** Wakes the timer if it is due within `earlyMs`. */
  const pass = (ms: number, earlyMs = 0) => {
    clock.now += ms;
    for (const timer of [...timers]) if (timer.dueAt <= clock.now + earlyMs && timers.delete(timer)) timer.callback();
  };
  return { manager: DelayManager.on(host), clock, timers, pass };
}

test('G4 G13 fires what is due in order, never early, behind one timer that holds the process only if asked', () => {
  const operation = fc.constantFrom('add', 'add', 'cancel', 'pass');
  fc.assert(
    fc.property(
      fc.array(fc.tuple(operation, fc.integer({ min: -2, max: 20 }), fc.boolean()), { size: 'medium' }),
      (program) => {
        const { manager, clock, timers, pass } = onManualClock();
        const made: { id: number; dueAt: number; keepAlive: boolean; handle: DelayHandle }[] = [];
        const fired: number[] = [];
        let model: typeof made = [];
        for (const [name, number, flag] of program) {
          if (name === 'add') {
            const id = made.length;
            const handle = manager.add(() => fired.push(id), number, { keepAlive: flag });
            made.push({ id, dueAt: clock.now + Math.max(0, number), keepAlive: flag, handle });
            model = [...model, made[id]].sort((a, b) => a.dueAt - b.dueAt);
          } else if (name === 'cancel') {
            const delay = made.at(-number);
            if (delay !== undefined) expect(delay.handle.cancel()).toBe(model.includes(delay));
            model = model.filter((each) => each !== delay);
          } else {
            expect(fired).toEqual([]);
            pass(Math.abs(number) / 2, flag ? 3 : 0);
            expect(fired.splice(0)).toEqual(model.filter(({ dueAt }) => dueAt <= clock.now).map(({ id }) => id));
            model = model.filter(({ dueAt }) => dueAt > clock.now);
          }
          expect(manager.size).toBe(model.length);
          const wanted = model.length === 0 ? [] : [model.some(({ keepAlive }) => keepAlive)];
          expect([...timers].map(({ keepsAlive }) => keepsAlive)).toEqual(wanted);
        }
      },
    ),
    { seed: 9 },
  );
});

test('a callback may add and cancel others', () => {
  const { manager, pass } = onManualClock();
  const log: string[] = [];
  manager.add(() => {
    cancelled.cancel();
    manager.add(() => log.push('added'), 5);
  }, 1);
  const cancelled = manager.add(() => log.push('cancelled'), 1);
  pass(1);
  expect(log).toEqual([]);
  pass(5);
  expect(log).toEqual(['added']);
});

test('a callback that throws loses no other', () => {
  const { manager, pass } = onManualClock();
  const log: string[] = [];
  manager.add(() => JSON.parse('{'), 1);
  manager.add(() => log.push('next'), 1);
  expect(() => pass(1)).toThrow(SyntaxError);
  pass(0);
  expect(log).toEqual(['next']);
});

test('a crowd that comes due at once takes several turns of the event loop', () => {
  const { manager, pass } = onManualClock();
  for (let count = 0; count < 20_000; count++) manager.add(() => {}, 1);
  pass(1);
  expect(manager.size).toBeGreaterThan(0);
  for (let turn = 0; turn < 5; turn++) pass(0);
  expect(manager.size).toBe(0);
});

test('stop drops every delay and the timer, and refuses more', () => {
  const { manager, timers } = onManualClock();
  const delay = manager.add(() => {}, 1);
  manager.stop();
  expect([manager.size, timers.size, delay.cancel()]).toEqual([0, 0, false]);
  expect(() => manager.add(() => {}, 1)).toThrow('stopped');
});

test('by default it runs on the real clock', async () => {
  const manager = new DelayManager();
  const addedAt = performance.now();
  await new Promise<void>((resolve) => manager.add(resolve, 3));
  expect(performance.now()).toBeGreaterThanOrEqual(addedAt + 3);
});
