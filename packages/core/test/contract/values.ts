import { fingerprint, randomLists } from '../random-values.js';
import type { Rig } from './rig.js';

/** G16, for values of every kind and size. They take the same way whatever the runner. */
export function valueContract(rig: Rig): void {
  const { fixture } = rig.platform;

  test('G16 random values come back as structuredClone copies them', async () => {
    const lists = randomLists(12, 300);
    const copies = await Promise.all(lists.map((list) => rig.pool.postTask(fixture.echoAll(...list))));
    lists.forEach((list, index) => expect(fingerprint(copies[index])).toBe(fingerprint(structuredClone(list))));
  });

  test('G16 a getter runs once, whatever the size of the value', async () => {
    for (const padding of [1, 300, 5000, 500_000]) {
      for (const last of [null, /in a message/]) {
        let reads = 0;
        const value = Object.defineProperty({}, 'counted', { enumerable: true, get: () => ++reads });
        const copy = await rig.pool.postTask(fixture.echo(Object.assign(value, { text: 'x'.repeat(padding), last })));
        expect([reads, copy.counted]).toEqual([1, 1]);
      }
    }
  });
}
