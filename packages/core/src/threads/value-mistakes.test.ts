// Programs as users write them, each in a process of its own: what is warned of is warned of once.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** What `body` returns, and the warnings of its process and threads. */
async function run(body: string, flags: string[] = []) {
  const script = `
    const { bindPostTask, currentThreadRunner, mapTasks, postTask, registerClass, threadModule, ThreadPool, transfer } = require('taskloom');
    const m = threadModule(${JSON.stringify(require.resolve('../../test/threads/mistakes.cjs'))});
    const failure = (handle) => handle.then(() => 'It completed', (error) => error.message);
    (async () => { ${body} })().then((result) => console.log(JSON.stringify(result ?? null)));`;
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [...flags, '-e', script], { cwd: __dirname });
  return { result: JSON.parse(stdout), warnings: stderr.match(/(?<=Warning: ).*/g) ?? [] };
}

const matching = (...patterns: RegExp[]) => patterns.map((each) => expect.stringMatching(each));

describe('a call that is not posted', () => {
  test('gets one warning that names postTask, and its JSON is its name alone', async () => {
    const { result, warnings } = await run(`await m.add(1, 2); await m.add(3, 4); return { sum: m.echo('secret') };`);
    expect(result).toEqual({ sum: 'echo' });
    expect(warnings).toEqual(matching(/"add".*postTask/, /"echo".*postTask/));
  });

  test('gets none if a closure, a mapper or an async function hands it on', async () => {
    const { result, warnings } = await run(`
      const make = async (n) => m.add(n, 1);
      const late = postTask(async () => (late.cancel(), m.add(0, 0)));
      await late.catch(() => {});
      return [await postTask(await make(1)), await postTask(() => m.add(1, 2)), await mapTasks([3], make).toArray()];`);
    expect({ result, warnings }).toEqual({ result: [2, 3, [4]], warnings: [] });
  });

  test('is warned of as an argument of another', async () => {
    expect((await run(`await postTask(m.echo(m.add(1, 2)))`)).warnings).toEqual(matching(/as a value.*postTask/));
  });
});

test('a function that is posted without being called gets no argument, and one warning if it takes some', async () => {
  const { result, warnings } = await run(`
    const pool = new ThreadPool({ workers: 1 });
    return [await pool.postTask(m.countArguments), await pool.postTask(m.add), await pool.postTask(m.add)];`);
  expect(result).toEqual([0, null, null]);
  expect(warnings).toEqual(matching(/"add" takes arguments/));
});

test('a module id in place of a path, as webpack gives without the plugin, names the plugin', async () => {
  const { result } = await run(
    `return Promise.all([5, './src/math.js'].map((id) => failure((async () => threadModule(id))())))`,
  );
  expect(result).toEqual(matching(/got 5\. .*plugins: \[taskloom\(\)].*webpack/, /plugins: \[taskloom\(\)]/));
});

test('an object that arrives without its state is named once, and one that arrives whole is not', async () => {
  const { warnings } = await run(`
    class Account { #cents = 1; owner = 'a'; cents() { return this.#cents; } }
    class Row { id = 1; show() {} }
    const whole = [new Row(), new Blob(['a']), new URL('a:b'), bindPostTask(currentThreadRunner(), () => {}), currentThreadRunner()];
    for (let n = 0; n < 2; n++) await postTask(m.countArguments(new Account(), whole));
    // Later versions of Node refuse it too.
    await postTask(m.countArguments(new Headers({ a: 'b' }))).catch(() => {});`);
  expect(warnings).toEqual(matching(/Account.*registerClass/, /Headers/));
});

test('what cannot cross is named with its path, and a framework’s state with what to call', async () => {
  const { result } = await run(`
    const [{ reactive, toRaw }, { observable, toJS }] = [require('vue'), require('mobx')];
    const state = () => ({ m: new Map([[1, 2]]) });
    const tasks = [m.add(1, { list: [{ onDone() {} }] }), m.echo({ state: reactive(state()) }), m.echo([observable(state())])];
    const raw = [toRaw(reactive(state())).m, toJS(observable(state())).m, observable.map([[1, 2]]), observable.set([3])];
    return [...(await Promise.all(tasks.map((task) => failure(postTask(task))))), (await postTask(m.echo(raw))).map((each) => [...each])];`);
  expect(result).toEqual([
    ...matching(/A function at \[1]\.list\[0]\.onDone could/, / at \.state .*toRaw/, / at \[0] .*toJS/),
    [[[1, 2]], [[1, 2]], [[1, 2]], [3]],
  ]);
});

test.each(['thread', 'process'])(
  'a %s gets a pooled Buffer’s own bytes, process.env, and returned errors whole',
  async (isolation) => {
    const { result, warnings } = await run(`
    const pool = new ThreadPool({ isolation: '${isolation}', workers: 1 });
    const [hi, neighbour] = [Buffer.from('hi'), Buffer.from('neighbour')];
    const size = await pool.postTask(m.bufferSize(transfer(hi, [hi.buffer])));
    const { env } = await pool.postTask(m.echo({ env: process.env }));
    const [error, { held }] = await pool.postTask(m.caught());
    return [size, neighbour + '', env.PATH === process.env.PATH, error.code, held.get(1) === error];`);
    expect({ result, warnings }).toEqual({ result: [[2, 'hi'], 'neighbour', true, 'ENOENT', true], warnings: [] });
  },
);

test('instances pass between threads through a pool that lacks their class, and fail only a task that it reads', async () => {
  const { result } = await run(
    `return [await postTask(m.useNested()), await failure(postTask(m.makeLocal())), await failure(postTask(m.throwLocal()))]`,
  );
  expect(result).toEqual([[8, true, 2], ...matching(/^The result of task "makeLocal".*the class "Local"/), 'no']);
});

describe('a child process', () => {
  test('with a small heap returns a long array', async () => {
    const { result } = await run(`
      const pool = new ThreadPool({ isolation: 'process', resourceLimits: { maxOldGenerationSizeMb: 128 } });
      return (await pool.postTask(m.manyNumbers())).length;`);
    expect(result).toBe(4e6);
  });

  test('recurses as deep as a thread, and then throws, whatever stack it is promised', async () => {
    const { result } = await run(
      `const depth = (options) => new ThreadPool(options).postTask(m.depth());
      const stacks = [undefined, 16, 4096].map((stackSizeMb) => ({ isolation: 'process', resourceLimits: { stackSizeMb } }));
      return Promise.all([{}, ...stacks].map(depth));`,
      // Compiled code has smaller frames.
      ['--max-opt=0'],
    );
    const [[, onThread], ...children] = result;
    expect(children.map(([name, depth]) => [name, depth >= onThread])).toEqual(Array(3).fill(['RangeError', true]));
  });
});

test('G8 the process lives though threads are ended while they make zlib handles', async () => {
  // A hook between the two calls that make a handle widens the gap from microseconds to most of the time.
  const { result, warnings } = await run(`
    const pool = new ThreadPool({ workers: 2, killAfterMs: 0 });
    const methods = ['gzipSync', 'brotliCompressSync', 'deflateSync', 'gzipSync'];
    return Promise.all(methods.map((method) => {
      const handle = pool.postTask(m.compressForEver(bindPostTask(currentThreadRunner(), () => handle.cancel()), method));
      return handle.catch(() => handle.status);
    })).finally(() => pool.shutdown());`);
  expect({ result, warnings }).toEqual({ result: Array(4).fill('cancelled'), warnings: [] });
});
