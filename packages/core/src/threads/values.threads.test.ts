import { MessageChannel } from 'node:worker_threads';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { bindPostTask, SequencedTaskRunner, transfer } from 'taskloom';
import {
  blockUntil,
  createPool,
  createWords,
  fixture,
  letReportsArrive,
  range,
  rejectionOf,
} from '../../test/threads/rig.js';

const values = fixture('values');
const notCloneable = (start) => ({ code: 'ERR_NOT_CLONEABLE', message: expect.stringMatching(`^${start}`) });

describe('values (G16)', () => {
  test('come back as structuredClone copies them, whether they fit a slot or not', async () => {
    const { pool } = createPool();
    const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withSparseArray: true };
    const anything = fc.anything({ ...kinds, withTypedArray: true, withUnicodeString: true, withNullPrototype: true });
    const samples = fc.sample(anything, { seed: 16, numRuns: 500 });
    samples.push(
      ...range(300)
        .map((length) => ['é'.repeat(length), { ['k'.repeat(length)]: -0 }])
        .flat(),
    );
    const copies = await Promise.all(samples.map((value) => pool.postTask(values.echo(value))));
    // As text, since the copies come from two realms.
    const text = (value) => inspect(value, { depth: Infinity });
    copies.forEach((copy, index) => expect(text(copy)).toBe(text(structuredClone(samples[index]))));
  });

  test('keep their identity within a task, and are not shared between tasks', async () => {
    const { pool } = createPool();
    const box = { count: 0 };
    expect(await pool.postTask(values.areSame(box, box))).toBe(true);
    const counts = await Promise.all(range(500).map(() => pool.postTask(values.increment(box))));
    expect(counts).toEqual(Array(500).fill(1));
  });

  test('a Buffer stays a Buffer each way', async () => {
    const { pool } = createPool();
    expect(await pool.postTask(values.describe(Buffer.from('abc')))).toBe('Buffer');
    expect((await pool.postTask(values.echo(Buffer.from('abc')))).toString('hex')).toBe('616263');
  });

  test('a function as an argument or a result fails its task, while the neighbours and the thread live', async () => {
    const { pool } = createPool();
    const tasks = [values.threadId(), values.echo({ f() {} }), values.makeFunction(), values.threadId()];
    const [before, argument, result, after] = await Promise.allSettled(tasks.map((task) => pool.postTask(task)));
    expect(argument.reason).toMatchObject(notCloneable('An argument of task "echo" .*could not be cloned'));
    expect(result.reason).toMatchObject(notCloneable('The result of task "makeFunction" .*could not be cloned'));
    expect(after).toEqual({ status: 'fulfilled', value: before.value });
  });
});

describe('a value that one thread can write but the other cannot read', () => {
  // A worker's stack is deeper than the main thread's.
  const DEPTH = 20_000;
  const deepStacks = { resourceLimits: { stackSizeMb: 32 } };

  test('fails the task whose result it is, and no other', async () => {
    const { pool, reports } = createPool(deepStacks);
    const outcomes = await Promise.allSettled(range(400).map((n) => pool.postTask(values.nest(n === 300 ? DEPTH : 0))));
    expect(range(400).filter((n) => outcomes[n].status === 'rejected')).toEqual([300]);
    expect(outcomes[300].reason).toMatchObject(notCloneable('The result of task "nest"'));
    expect(reports).toEqual([]);
  });

  test('fails the task whose argument it is, and no other', async () => {
    const { pool } = createPool({ resourceLimits: { stackSizeMb: 0.4 } });
    const deep = range(1500).reduce((list) => ({ list }), null);
    const tasks = [values.echo(1n), values.areSame(deep), values.echo(2n)];
    const outcomes = await Promise.allSettled(tasks.map((task) => pool.postTask(task)));
    expect(outcomes).toMatchObject([{ value: 1n }, { reason: notCloneable('An argument of') }, { value: 2n }]);
  });

  test('in a callback is reported, and is not taken for the result that follows it', async () => {
    const { pool, reports } = createPool(deepStacks);
    const done = createWords();
    await pool.postTask(values.echo());
    const callback = bindPostTask(new SequencedTaskRunner({ pool }), () => {});
    const handle = pool.postTask(values.reportDeep(callback, DEPTH, done));
    await pool.postTask(() => blockUntil(() => done[0] === 1));
    expect(await handle).toBe('result');
    await letReportsArrive();
    expect(reports).toMatchObject([{ error: { code: 'ERR_NOT_CLONEABLE' }, task: { name: 'reportDeep' } }]);
  });

  test('in a stream fails that stream, whose later items reach no other', async () => {
    const { pool } = createPool(deepStacks);
    const [runner, other] = range(2).map(() => new SequencedTaskRunner({ pool }));
    const done = createWords();
    await pool.postTask(values.echo());
    const read = async (stream, items = []) => {
      for await (const item of stream) items.push(item);
      return items;
    };
    const broken = rejectionOf(read(runner.postStream(values.streamDeep(DEPTH, done))));
    const sound = read(other.postStream(values.streamValues('own')));
    await pool.postTask(() => blockUntil(() => done[0] === 1));
    expect(await broken).toMatchObject({ code: 'ERR_NOT_CLONEABLE' });
    expect(await sound).toEqual(['own']);
  });

  test('in a post from a thread rejects that post', async () => {
    const { pool } = createPool(deepStacks);
    const outcome = await pool.postTask(fixture('talk').postDeep(pool, DEPTH));
    expect(outcome).toMatchObject({ status: 'failed', code: 'ERR_NOT_CLONEABLE' });
  });
});

describe('transfer', () => {
  const image = (...bytes) => {
    const pixels = Uint8Array.from(bytes);
    return transfer({ image: { pixels } }, [pixels.buffer]);
  };

  test('moves a nested buffer each way', async () => {
    const { pool } = createPool();
    const sent = image(1, 2, 3);
    const received = await pool.postTask(values.double(sent));
    expect(sent.image.pixels.byteLength).toBe(0);
    expect([...received.image.pixels]).toEqual([2, 4, 6]);
    expect(await pool.postTask(values.lastSentLength())).toBe(0);
  });

  test('loses no bytes in a burst, though tasks are taken back around it', async () => {
    const { pool } = createPool({ workers: 2 });
    const runners = range(3).map(() => new SequencedTaskRunner({ pool }));
    const handles = range(1500).map((n) => {
      const argument = n % 7 === 0 ? image(n % 100) : { image: { pixels: Uint8Array.of(n % 100) } };
      return runners[n % 3].postTask(values.double(argument));
    });
    handles.forEach(
      (handle, n) => n % 50 === 0 && handle.then(() => (runners[n % 3].pause(), runners[n % 3].resume())),
    );
    const results = await Promise.all(handles);
    expect(results.map((result) => result.image.pixels[0])).toEqual(range(1500).map((n) => 2 * (n % 100)));
  });

  test('leaves the buffer alone if the task is cancelled before it is sent', async () => {
    const { pool } = createPool();
    const sent = image(1);
    pool.postTask(values.double(sent)).cancel();
    await pool.postTask(values.echo());
    expect(sent.image.pixels.byteLength).toBe(1);
  });

  test('of a buffer that has already moved fails, rather than sending nothing', async () => {
    const { pool } = createPool();
    const task = values.double(image(1));
    await pool.postTask(task);
    expect(await rejectionOf(pool.postTask(task))).toMatchObject(notCloneable('An argument'));
  });

  test('moves a port, also by way of another thread', async () => {
    const { pool } = createPool();
    for (const lend of [values.greetThrough, (port) => fixture('talk').lendPort(pool, port)]) {
      const { port1, port2 } = new MessageChannel();
      await pool.postTask(lend(transfer(port2, [port2])));
      expect(await new Promise((resolve) => port1.once('message', resolve))).toBe('hello');
    }
  });

  test('from a thread gives each of several waiting tasks its own buffer, and leaves the runner unmarked', async () => {
    const { pool } = createPool({ workers: 2 });
    const bytes = await pool.postTask(values.postTransfers(new SequencedTaskRunner({ pool })));
    expect(bytes).toEqual([[1], [2], [3], [4], [5]]);
  });

  test('belongs to its task, though one object carries the marks of several', async () => {
    const { pool } = createPool();
    const options = {};
    const sent = range(4).map((byte) => Uint8Array.of(byte));
    const tasks = sent.map((bytes) => values.bytesIn(transfer(options, [bytes.buffer]), bytes));
    expect(await Promise.all(tasks.map((task) => pool.postTask(task)))).toEqual([[0], [1], [2], [3]]);
    expect(sent.map((bytes) => bytes.length)).toEqual([0, 0, 0, 0]);
  });

  test('is not taken by an earlier task that has the same argument, nor left behind by a cancelled one', async () => {
    const { pool } = createPool();
    const [first, second] = [Uint8Array.of(1), Uint8Array.of(2)];
    pool.postTask(values.bytesIn(transfer(second, [second.buffer]))).cancel();
    const tasks = [values.bytesIn(first), values.bytesIn(transfer(first, [first.buffer])), values.bytesIn(second)];
    expect(await Promise.all(tasks.map((task) => pool.postTask(task)))).toEqual([[1], [1], [2]]);
    expect([first.length, second.length]).toEqual([0, 1]);
  });

  test('is used up by one sending, so the same object is copied the next time', async () => {
    const { pool } = createPool();
    const sent = image(1);
    await pool.postTask(values.double(sent));
    sent.image.pixels = Uint8Array.of(2);
    expect([...(await pool.postTask(values.double(sent))).image.pixels, ...sent.image.pixels]).toEqual([4, 2]);
  });

  test('of a result reaches the thread that awaits it', async () => {
    const { pool } = createPool({ workers: 2 });
    expect(await pool.postTask(values.awaitPort(pool))).toBe('hello');
  });

  test('refuses a view in place of its buffer', () => {
    const bytes = new Uint8Array(1);
    expect(() => transfer(bytes, [bytes])).toThrow(/typed array's `buffer`/);
  });
});
