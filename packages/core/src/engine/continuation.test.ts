import { AsyncLocalStorage } from 'node:async_hooks';
import { execFileSync } from 'node:child_process';
import { inspect, types } from 'node:util';
import { ThreadPool } from 'taskloom';

const pool = new ThreadPool();
const error = new Error('no');
const fail = () => {
  throw error;
};

describe.each([
  ['before the task ends', (handle) => ({ handle })],
  ['after it has ended', (handle) => handle.then(Boolean, Boolean).then(() => ({ handle }))],
])('then() %s', (_, when) => {
  test('calls back later, in the order of the calls', async () => {
    const { handle } = await when(pool.postTask(() => 1));
    const log = [];
    const all = ['a', 'b', 'c'].map((name) => handle.then((value) => log.push(name + value)));
    log.push('sync');
    await Promise.all(all);
    expect(log).toEqual(['sync', 'a1', 'b1', 'c1']);
  });

  test('chains as a promise does', async () => {
    const { handle: ok } = await when(pool.postTask(() => 1));
    const { handle: bad } = await when(pool.postTask(fail));
    expect(ok.then()).toBeInstanceOf(Promise);
    await Promise.all([
      expect(ok.then()).resolves.toBe(1),
      expect(ok.then(async (value) => value + 1)).resolves.toBe(2),
      expect(ok.then(fail).catch((thrown) => thrown)).resolves.toBe(error),
      expect(ok.then(() => {}).finally(() => 5)).resolves.toBeUndefined(),
      expect(bad.then(() => 'skipped')).rejects.toBe(error),
      expect(bad.then(null, () => 'mended')).resolves.toBe('mended'),
      expect(bad.finally(() => {})).rejects.toBe(error),
    ]);
  });

  test('returns a real promise, however it is called', async () => {
    const { handle } = await when(pool.postTask(() => 1));
    let ends;
    const wrapper = new Promise((...both) => (ends = both));
    const detached = handle.then.bind(handle);
    await null;
    const made = [
      detached(
        (value) => value,
        () => {},
      ),
      detached(Number.bind(null), Number.bind(null)),
      handle.then((value) => value),
      handle.catch(() => {}),
      handle.finally(() => {}),
      handle.then(...ends).then(() => wrapper),
      handle.then(...ends),
    ];
    expect(made.filter((each) => !types.isPromise(each))).toEqual([]);
    expect(await Promise.all(made.map((each) => Promise.prototype.then.call(each, String)))).toEqual([
      ...'111111',
      'undefined',
    ]);
    expect(inspect(made[2])).toMatch(/^Promise {\s+1\b/);
  });

  test('serves await, Promise.all and a callback together', async () => {
    const { handle } = await when(pool.postTask(fail));
    const ways = [(async () => await handle)(), Promise.all([handle]), handle.then(), Promise.race([handle])];
    expect(await Promise.allSettled(ways)).toEqual(Array(4).fill({ status: 'rejected', reason: error }));
  });

  test('calls back in the async context of its caller', async () => {
    const storage = new AsyncLocalStorage();
    const { handle } = await when(storage.run('poster', () => pool.postTask(() => {})));
    const read = () => handle.then(() => storage.getStore());
    expect(await Promise.all([storage.run('a', read), read(), storage.run('b', read)])).toEqual(['a', undefined, 'b']);
  });
});

test("a program's own handler of a rejection never runs inside the call that ends the task", async () => {
  const handle = pool.postTask(() => {}, { delayMs: 1e9 });
  const detached = handle.then.bind(handle);
  await null;
  const log = [];
  const ended = new Promise((resolve) => detached(resolve, () => resolve(log.push('handler'))));
  handle.cancel();
  log.push('cancelled');
  await ended;
  expect(log).toEqual(['cancelled', 'handler']);
});

const inFreshProcess = (code) =>
  execFileSync(process.execPath, ['-e', `const { postTask } = require('taskloom'); ${code}`], { encoding: 'utf8' });

test('a throw that nobody chains on is an unhandled rejection', () => {
  const code = `process.on('unhandledRejection', console.log); postTask(() => {}).then(() => { throw 'lost'; });`;
  expect(inFreshProcess(code)).toMatch(/^lost /);
});

test('G15 holds across the moment at which a program first uses a store', () => {
  const code = `
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const read = () => console.log(storage.getStore());
    postTask(() => storage.enterWith('entered'));
    postTask(read);
    storage.run('first', () => postTask(read));
    postTask(read);`;
  expect(inFreshProcess(code)).toBe('undefined\nfirst\nundefined\n');
});

test('G15 a first enterWith, made by a closure, reaches neither the next closure nor later code', () => {
  const code = `
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const read = () => console.log(storage.getStore());
    postTask(() => storage.enterWith('entered'));
    postTask(read).then(() => setImmediate(read));`;
  expect(inFreshProcess(code)).toBe('undefined\nundefined\n');
});

test('the store in which the package was first loaded reaches nobody', () => {
  const code = `
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const { ThreadPool } = storage.run('importer', () => require('taskloom'));
    new ThreadPool({ propagateContext: false }).postTask(() => console.log(storage.getStore()));`;
  expect(execFileSync(process.execPath, ['-e', code], { cwd: __dirname, encoding: 'utf8' })).toBe('undefined\n');
});
