import fc from 'fast-check';
import { StartWindow } from './start-window.js';

test('agrees with a count of the weight of all the starts in the last window', () => {
  const steps = fc.array(fc.tuple(fc.nat(12), fc.array(fc.integer({ min: 1, max: 5 }), { maxLength: 4 })), {
    size: 'medium',
  });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 30 }), steps, (perMs, steps) => {
      const window = new StartWindow();
      const limit = { count: 1, perMs };
      let inside: { time: number; weight: number }[] = [];
      let now = 0;
      for (const [waitMs, weights] of steps) {
        now += waitMs;
        inside = inside.filter(({ time }) => now - time < perMs);
        expect(window.weightAt(now, limit)).toBe(inside.reduce((sum, { weight }) => sum + weight, 0));
        for (const weight of weights) {
          window.record(now, weight);
          inside.push({ time: now, weight });
        }
        expect(window.nextFreeAt(limit)).toBe((inside[0]?.time ?? Infinity) + perMs);
      }
    }),
    { seed: 10 },
  );
});
