import fc from 'fast-check';
import { ByteRing } from './byte-ring.js';

test('pieces stay inside the ring and never overlap, and an empty ring takes any that fits', () => {
  const [start, capacity] = [64, 256];
  let wraps = 0;
  const step = fc.oneof(fc.constant(0), fc.integer({ min: 1, max: 16 }));
  fc.assert(
    fc.property(fc.array(step, { minLength: 50, maxLength: 200 }), (steps) => {
      const words = new Int32Array(1);
      const [writer, reader] = [0, 1].map(() => new ByteRing(words, 0, start, capacity));
      const live: [number, number][] = [];
      for (const size of steps.map((each) => each * 8)) {
        if (size === 0) {
          if (live.length > 0) reader.release(live.shift()![1]);
          continue;
        }
        const at = writer.allocate(size);
        if (live.length === 0) expect(at).toBe(start);
        if (at < 0) continue;
        expect(at >= start && at + size <= start + capacity).toBe(true);
        expect(live.filter(([from, to]) => at < to && from < at + size)).toEqual([]);
        if (at === start && live.length > 0) wraps++;
        live.push([at, at + size]);
      }
    }),
    { seed: 5, numRuns: 200 },
  );
  expect(wraps).toBeGreaterThan(200);
});
