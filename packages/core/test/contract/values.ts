import { bindPostTask, currentThreadRunner, registerClass } from 'taskloom';
import { classes, fingerprint, listsAtLimits, randomLists } from '../random-values.js';
import type { Rig } from './rig.js';

/** G16, for values of every kind and size. They take the same way whatever the runner. */
export function valueContract(rig: Rig): void {
  const { fixture } = rig.platform;

  test('G16 random values come back as structuredClone copies them', async () => {
    const lists = randomLists(12, 150);
    const copies = await Promise.all(lists.map((list) => rig.pool.postTask(fixture.echoAll(...list))));
    lists.forEach((list, index) => expect(fingerprint(copies[index])).toBe(fingerprint(structuredClone(list))));
  });

  const callbacks = () => [0, 1].map(() => bindPostTask(currentThreadRunner(), () => {}));
  const failureOf = (task: any): Promise<any> =>
    rig.pool.postTask(task).then(
      () => 'It completed',
      (error) => error,
    );

  /** Fingerprints are long, so a failure shows them from just before their first difference. */
  function expectCopy(copy: unknown, sent: unknown): void {
    const [actual, expected] = [fingerprint(copy), fingerprint(sent, true)];
    if (actual === expected) return;
    let at = 0;
    while (actual[at] === expected[at]) at++;
    const [shown, wanted] = [actual, expected].map((each) => each.slice(Math.max(0, at - 40), at + 40));
    expect(shown).toBe(wanted);
  }

  async function expectEchoes(lists: unknown[][]): Promise<void> {
    const copies = await Promise.all(lists.map((list) => rig.pool.postTask(fixture.echoAll(...list))));
    lists.forEach((list, index) => expectCopy(copies[index], list));
  }

  test('G16 errors, URLs, registered classes and callbacks come back as they were, at any depth', () =>
    expectEchoes(randomLists(13, 200, callbacks())));

  test('G16 so they do on both sides of each limit of size', () => expectEchoes(listsAtLimits(callbacks()[0])));

  test('G16 an error that is thrown is the same as one that is returned', async () => {
    const errors = randomLists(14, 60, callbacks()).map((list) => Object.assign(new classes.Refusal('no'), { list }));
    const copies = await Promise.all(errors.map((error) => failureOf(fixture.throwBack(error))));
    errors.forEach((error, index) => expectCopy(copies[index], error));
  });

  test('G16 what arrives can be used there', async () => {
    let callback: unknown;
    const called = new Promise((resolve) => (callback = bindPostTask(currentThreadRunner(), resolve)));
    const [vector, sealed] = [new classes.Vector(1, 2), new classes.Sealed('secret')];
    const error = Object.assign(new Error('held'), { code: 'E_HELD', callback });
    const task = fixture.use({ vector, sealed, error, url: new URL('https://example.com/?q=a+b') });
    expect([await rig.pool.postTask(task), await called]).toEqual([[3, 'secret', 'a b', 'E_HELD'], 'called']);
  });

  test('G16 an error loses only the parts of its fields that cannot cross', async () => {
    const response = { status: 404, toJSON() {}, list: [() => {}, 1], pending: Promise.resolve(), tag: Symbol() };
    const { error } = await rig.pool.postTask(fixture.echo({ error: Object.assign(new Error('no'), { response }) }));
    expect(fingerprint(error.response)).toBe(fingerprint({ status: 404, list: [undefined, 1] }));
  });

  test('G16 a class that the receiver lacks fails that one task, which names it', async () => {
    class Stranger {}
    registerClass(Stranger, { name: 'Stranger' });
    const [error, after] = await Promise.all([fixture.echo([{ at: new Stranger() }]), fixture.echo(1)].map(failureOf));
    expect([error.code, error.message.includes('"Stranger"'), after]).toEqual([
      'ERR_NOT_CLONEABLE',
      true,
      'It completed',
    ]);
  });

  test('G16 a built-in that has lost its prototype is still what it was', async () => {
    const make = () => [
      new Map([[1, new URL('a:b')]]),
      new Set([2]),
      new Date(3),
      /4/,
      new ArrayBuffer(5),
      Uint8Array.of(6),
      [7],
    ];
    const bare = make().map((each) => Object.setPrototypeOf(each, null));
    expect(fingerprint(await rig.pool.postTask(fixture.echo(bare)))).toBe(fingerprint(make()));
  });

  test('G16 the holes of a sparse array are not visited', async () => {
    const sparse = Object.assign([1], { [2 ** 32 - 2]: 2 });
    const copies = await Promise.all(Array.from({ length: 50 }, () => rig.pool.postTask(fixture.echo(sparse))));
    expect(fingerprint(copies[49])).toBe(fingerprint(sparse));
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
