import fc from 'fast-check';
import { StartWindow } from './start-window.js';

test('agrees with a count of all the starts in the last window', () => {
  const steps = fc.array(fc.tuple(fc.nat(12), fc.nat(4)), { size: 'medium' });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 30 }), steps, (count, perMs, steps) => {
      const window = new StartWindow(count, perMs);
      let inside: number[] = [];
      let now = 0;
      for (const [waitMs, wanted] of steps) {
        now += waitMs;
        inside = inside.filter((time) => now - time < perMs);
        expect(window.roomAt(now)).toBe(count - inside.length);
        for (let left = Math.min(wanted, count - inside.length); left > 0; left--) {
          window.record(now);
          inside.push(now);
        }
        expect(window.nextFreeAt).toBe((inside[0] ?? Infinity) + perMs);
      }
    }),
    { seed: 10 },
  );
});
