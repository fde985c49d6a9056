import fc from 'fast-check';
import { PriorityTaskQueue, type TaskPriority } from 'taskloom';

const URGENCY = { 'best-effort': 0, 'user-visible': 1, 'user-blocking': 2 };
const PRIORITIES = [undefined, ...Object.keys(URGENCY)] as (TaskPriority | undefined)[];
type Entry = { id: number; traits: { priority?: TaskPriority } };

const urgencyOf = ({ traits }: Entry) => URGENCY[traits.priority ?? 'user-visible'];
const idsOf = (entries: Entry[]) => entries.map(({ id }) => id);

test('behaves as an array does that is stably sorted by urgency', () => {
  const operation = fc.constantFrom('push', 'push', 'push', 'push', 'pop', 'popUpTo', 'remove', 'clear');
  fc.assert(
    fc.property(fc.array(fc.tuple(operation, fc.nat(40)), { size: 'medium' }), (program) => {
      const queue = new PriorityTaskQueue<Entry>();
      const made: Entry[] = [];
      let model: Entry[] = [];
      for (const [name, number] of program) {
        if (name === 'push') {
          const entry = { id: made.length, traits: { priority: PRIORITIES[number % 4] } };
          made.push(entry);
          queue.push(entry);
          model = [...model, entry].sort((a, b) => urgencyOf(b) - urgencyOf(a));
        } else if (name === 'pop') {
          expect(queue.pop()).toBe(model.shift());
        } else if (name === 'popUpTo') {
          expect(idsOf(queue.popUpTo(number % 4))).toEqual(idsOf(model.splice(0, number % 4)));
        } else if (name === 'remove') {
          const entry = made[number] ?? { id: -1, traits: {} };
          expect(queue.remove(entry)).toBe(model.includes(entry));
          model = model.filter((each) => each !== entry);
        } else {
          queue.clear();
          model = [];
        }
        expect([queue.size, queue.isEmpty]).toEqual([model.length, model.length === 0]);
        expect(queue.peekTraits()).toBe(model[0]?.traits);
      }
      expect(idsOf(queue.popUpTo(Infinity))).toEqual(idsOf(model));
    }),
    { seed: 2 },
  );
});

test('an unknown priority is refused', () => {
  const queue = new PriorityTaskQueue();
  expect(() => queue.push({ traits: { priority: 'high' as any } })).toThrow(/^priority must be one of .* got "high"$/);
  expect(queue.isEmpty).toBe(true);
});
