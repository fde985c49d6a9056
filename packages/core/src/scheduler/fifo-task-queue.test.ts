import fc from 'fast-check';
import { FifoTaskQueue } from 'taskloom';
import { Census } from '../../test/garbage.js';

const entry = (id = 0) => ({ id, traits: { category: `${id}` } });
type Entry = ReturnType<typeof entry>;

test('behaves as an array does, under any operations', () => {
  const operation = fc.constantFrom('push', 'push', 'unshift', 'pop', 'popUpTo', 'remove', 'clear');
  fc.assert(
    fc.property(fc.array(fc.tuple(operation, fc.nat(7)), { size: 'medium' }), (program) => {
      const queue = new FifoTaskQueue<Entry>();
      // Few entries, so that each goes in and out many times.
      const entries = Array.from({ length: 8 }, (_, id) => entry(id));
      const model: Entry[] = [];
      for (const [name, number] of program) {
        const chosen = entries[number];
        const index = model.indexOf(chosen);
        if (name === 'push' || name === 'unshift') {
          if (index >= 0) continue;
          queue[name](chosen);
          model[name](chosen);
        } else if (name === 'pop') {
          expect(queue.pop()).toBe(model.shift());
        } else if (name === 'popUpTo') {
          expect(queue.popUpTo(number)).toEqual(model.splice(0, number));
        } else if (name === 'remove') {
          expect(queue.remove(chosen)).toBe(index >= 0);
          if (index >= 0) model.splice(index, 1);
        } else {
          queue.clear();
          model.length = 0;
        }
        expect([queue.size, queue.isEmpty, queue.peekTraits()]).toEqual([model.length, !model[0], model[0]?.traits]);
      }
      expect(queue.popUpTo(Infinity)).toEqual(model);
    }),
    { seed: 1 },
  );
});

test('an entry is in one queue at a time', () => {
  const [one, other, only] = [new FifoTaskQueue(), new FifoTaskQueue(), entry()];
  one.push(only);
  expect(() => one.push(only)).toThrow('already in a queue');
  expect(() => other.push(only)).toThrow('already in a queue');
  expect([other.remove(only), one.size, other.size]).toEqual([false, 1, 0]);
});

test.each([-1, 1.5, NaN, '2'])('popUpTo(%p) is refused, and takes nothing', (count: any) => {
  const queue = new FifoTaskQueue();
  queue.push(entry());
  expect(() => queue.popUpTo(count)).toThrow(/^count must be a whole number/);
  expect(queue.size).toBe(1);
});

test('neither the queue nor an entry that has left holds on to other entries', async () => {
  const [queue, census, kept] = [new FifoTaskQueue(), new Census(), entry()];
  queue.push(kept);
  for (let id = 0; id < 1000; id++) queue.push(census.track(entry(id)));
  queue.clear();
  expect([await census.survivors(), queue.size, kept.id]).toEqual([0, 0, 0]);
});
