import fc from 'fast-check';
import { DueHeap } from './due-heap.js';

type Entry = { slot: number; dueAt: number };

test('gives the earliest entry, and the oldest among equals, under any pushes and removals', () => {
  const operation = fc.constantFrom('push', 'push', 'push', 'remove first', 'remove any', 'look');
  fc.assert(
    fc.property(fc.array(fc.tuple(operation, fc.nat(30)), { maxLength: 200, size: 'max' }), (program) => {
      const heap = new DueHeap<Entry>();
      const model: Entry[] = [];
      const remove = (index: number) => {
        const [entry] = model.splice(index, 1);
        expect(heap.dueAtOf(entry)).toBe(entry.dueAt);
        heap.remove(entry);
        expect(entry.slot).toBe(-1);
      };
      for (const [name, number] of program) {
        if (name === 'push') {
          const entry = { slot: -1, dueAt: number };
          heap.push(entry, number);
          model.splice(model.findLastIndex(({ dueAt }) => dueAt <= number) + 1, 0, entry);
        } else if (name === 'look') {
          expect(heap.firstDueAt).toBe(model[0]?.dueAt ?? Infinity);
        } else if (model.length > 0) {
          remove(name === 'remove first' ? 0 : number % model.length);
        }
        expect(heap.size).toBe(model.length);
      }
      for (; model.length > 0; remove(0)) expect(heap.first).toBe(model[0]);
      expect(heap.first).toBeUndefined();
    }),
    { seed: 7, numRuns: 40 },
  );
});

test('keeps its order while it shrinks', () => {
  const heap = new DueHeap<Entry>();
  const entries = fc.sample(fc.nat(500), { seed: 8, numRuns: 5000 }).map((dueAt) => ({ slot: -1, dueAt }));
  for (const entry of entries) heap.push(entry, entry.dueAt);
  const misplaced = entries
    .toSorted((a, b) => a.dueAt - b.dueAt)
    .filter((expected) => {
      const { first } = heap;
      heap.remove(first!);
      return first !== expected;
    });
  expect(misplaced).toEqual([]);
});
