import { execFileSync } from 'node:child_process';
import { createSecretKey } from 'node:crypto';
import { existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bindPostTask, createTaskRunner, SingleThreadTaskRunner, type ThreadPoolOptions, transfer } from 'taskloom';
import { createCues, createPool, fixture, range, rejectionOf, until } from '../../../../test/threads/rig.js';

const [isolated, talk] = [fixture('isolated'), fixture('talk')];
const posix = process.platform === 'win32' ? test.skip : test;

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'taskloom-processes-')));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => jest.restoreAllMocks());

function setUp(options: ThreadPoolOptions = {}) {
  const { pool, reports } = createPool({ isolation: 'process', ...options });
  const [runner, heard] = [createTaskRunner({ pool }), [] as any[]];
  const report = bindPostTask(createTaskRunner({ pool }), (value) => void heard.push(value));
  return { pool, reports, runner, heard, report };
}

function capture(stream: 'stdout' | 'stderr'): string[] {
  const chunks: string[] = [];
  jest.spyOn(process[stream], 'write').mockImplementation((chunk) => chunks.push(String(chunk)) > 0);
  return chunks;
}

/** The commands that are alive in a child's group. */
const groupOf = (pid: number) =>
  execFileSync('ps', ['-A', '-o', 'pgid=,stat=,comm='], { encoding: 'utf8' })
    .split('\n')
    .map((row) => row.trim().split(/\s+/))
    .filter(([group, state]) => Number(group) === pid && !state.startsWith('Z'))
    .map(([, , command]) => command);

posix.each([
  ['a segfault', isolated.signal('SIGSEGV'), 'was killed by SIGSEGV'],
  ['SIGKILL', isolated.signal('SIGKILL'), 'was killed by SIGKILL'],
  ['an abort', isolated.abort(), 'was killed by SIGABRT'],
  ['an exit', isolated.exit(), 'exited with code 3'],
  ['a large allocation past the limit', isolated.allocate(), 'ran out of memory'],
  ['an uncaught exception', isolated.throwLater(), 'died of an uncaught exception: stray'],
  ['an unhandled rejection', isolated.rejectStray(), 'died of an uncaught exception: unheard'],
])('%s fails its own task alone, and says how', async (_, task, summary) => {
  capture('stderr');
  const { runner, reports } = setUp({ resourceLimits: { maxOldGenerationSizeMb: 48 } });
  const [before, crash, after] = [isolated.pid(), task, isolated.pid()].map((each) =>
    runner.postTask(each, { name: 'mine' }),
  );
  const { code, message } = await rejectionOf(crash);
  expect([code, message]).toEqual(['ERR_THREAD_CRASHED', expect.stringContaining(`task "mine" ${summary}`)]);
  expect(new Set([await before, await after, process.pid]).size).toBe(3);
  expect(reports).toEqual([]);
});

test("an uncaught exception is the crash's cause, unless the module handles it", async () => {
  const { pool } = setUp();
  expect(await pool.postTask(isolated.handleStray())).toBe('stray');
  const { cause } = await rejectionOf(pool.postTask(isolated.throwLater()));
  expect([cause.name, cause.code, cause.stack]).toEqual([
    'RangeError',
    'E_STRAY',
    expect.stringContaining('isolated.cjs'),
  ]);
  expect((await rejectionOf(pool.postTask(isolated.throwLater('text')))).cause).toBe('text');
});

test('what a task said and printed before it died arrives', async () => {
  const { pool, heard, report } = setUp();
  await rejectionOf(pool.postTask(isolated.reportThenDie(report)));
  await until(() => heard[0] === 'last words');
  const output = [capture('stdout'), capture('stderr')];
  await rejectionOf(pool.postTask(isolated.printThenDie()));
  expect(output).toEqual([['logged\n'], ['written\n']]);
});

posix('a timeout ends a blocked execSync, and its sequence goes on', async () => {
  const { runner, heard, report } = setUp({ killAfterMs: 200 });
  const blocked = runner.postTask(isolated.blockInShell(report), { timeoutMs: 100 });
  expect((await rejectionOf(blocked)).code).toBe('ERR_TASK_TIMEOUT');
  expect(await runner.postTask(talk.echo('next'))).toBe('next');
  await until(() => groupOf(heard[0]).length === 0);
});

posix.each(['cancel', 'crash', 'shutdown'])('what a child has started goes with it at a %s', async (how) => {
  const { pool, heard, report } = setUp({ killAfterMs: 0 });
  const blocked = pool.postTask(isolated.blockInShell(report), { shutdownBehavior: 'continue' });
  const ending = rejectionOf(blocked);
  await until(() => heard.length > 0 && groupOf(heard[0]).includes('sleep'));
  if (how === 'cancel') blocked.cancel();
  else if (how === 'crash') process.kill(heard[0], 'SIGKILL');
  else await pool.shutdown();
  await ending;
  await until(() => groupOf(heard[0]).length === 0);
});

posix('a task that is cancelled while its module loads does not start', async () => {
  const { runner, heard, report } = setUp({ killAfterMs: Infinity, env: { CUES: folder } });
  const handle = runner.postTask(fixture('loads-on-cue').run(report));
  await until(() => existsSync(join(folder, 'loading')));
  handle.cancel();
  writeFileSync(join(folder, 'load'), '');
  await runner.postTask(talk.count(1, report));
  await until(() => heard.length > 0);
  expect(heard).not.toContain('started');
});

posix('a loop that never yields sees its cancel, with the reason', async () => {
  const { pool, heard, report } = setUp({ killAfterMs: Infinity });
  const spinning = pool.postTask(isolated.spinUntilAborted(report));
  await until(() => heard.length === 1);
  spinning.cancel(new Error('enough'));
  await until(() => heard[1] === 'enough');
});

test('streams, callbacks, objects, nested posts and process.chdir work', async () => {
  const { pool, runner, heard, report } = setUp();
  const items: unknown[] = [];
  for await (const item of runner.postStream(talk.numbers(100, new Int32Array(2)))) items.push(item);
  expect(items).toEqual(range(100));
  await pool.postTask(talk.countWithOptions({ to: 3, onProgress: report }));
  await until(() => heard.length === 3);
  expect(await pool.postTask(talk.descend(2))).toBe(2);
  await using own = new SingleThreadTaskRunner({ pool });
  expect(await (own.create(talk.Ledger, 'owner') as any).call('echo', 5)).toBe(5);
  expect([await own.postTask(isolated.chdir(folder)), process.cwd() === folder]).toEqual([folder, false]);
});

posix.each([5, 7, 8])('a stream goes on when its reader makes room during the sending of item %d', async (heldAt) => {
  const { runner } = setUp();
  const { cues, has, give } = createCues();
  const stream = runner.postStream(fixture('cued').stream(cues, heldAt));
  await until(() => has(`made ${heldAt}`));
  for (const count of [1, 2, 3, 4]) expect((await stream.next()).value).toEqual({ count });
  give('go');
  // The window is eight items, so this is as far as those four allow.
  await until(() => has('made 12'));
  await stream.return!();
});

test("set-up, recycling, tear-down and a thread's exit handlers are the same in a process", async () => {
  const printed = capture('stdout');
  const { pool, runner } = setUp({
    setUpThread: isolated.sayAtExit('exit'),
    tearDownThread: isolated.say('down'),
    recycleAfter: { tasks: 2 },
  });
  const pid = await runner.postTask(isolated.pid());
  expect(await runner.postTask(isolated.pid())).toBe(pid);
  expect(await runner.postTask(isolated.pid())).not.toBe(pid);
  expect(await pool.postToEachThread(talk.echo(1))).toEqual([1]);
  await pool.shutdown();
  expect(printed.sort()).toEqual(['down\n', 'down\n', 'exit\n', 'exit\n']);
});

test('tasks that share a process each see their own context', async () => {
  const { pool } = setUp({ tasksPerThread: 3 });
  const names = ['a', 'b', 'c'];
  expect(await Promise.all(names.map((name) => pool.postTask(isolated.meet(3), { name })))).toEqual(names);
});

test.each([5, 3_000_000])('a transferred buffer of %d bytes is detached at the sender, each way', async (length) => {
  const { pool } = setUp();
  const bytes = Uint8Array.from({ length }, (_, index) => index % 251);
  const expected = Buffer.from(bytes).reverse();
  const result: any = await pool.postTask(isolated.moveBack(transfer(bytes, [bytes.buffer])));
  expect([expected.equals(result), result.buffer.byteLength]).toEqual([true, length]);
  expect([bytes.length, await pool.postTask(isolated.movedLength())]).toEqual([0, 0]);
});

test('what cannot cross fails its own task by name, and takes no buffer with it', async () => {
  const { pool, reports } = setUp();
  const pid = await pool.postTask(isolated.pid());
  const [{ port1 }, buffer] = [new MessageChannel(), new ArrayBuffer(8)];
  const cases = [
    [talk.echo(transfer({ buffer, shared: new SharedArrayBuffer(4) }, [buffer])), 'SharedArrayBuffer'],
    [isolated.makeShared(), 'SharedArrayBuffer'],
    [talk.echo(transfer(port1, [port1])), 'MessagePort'],
    [talk.echo({ deep: new Map([[1, new Blob(['text'])]]) }), 'Blob'],
    [talk.echo(createSecretKey(Buffer.alloc(16))), 'SecretKeyObject'],
  ];
  for (const [task, name] of cases) {
    const { code, message } = await rejectionOf(pool.postTask(task));
    expect([code, message]).toEqual([
      'ERR_NOT_CLONEABLE',
      expect.stringContaining(`${name} cannot be sent to another process`),
    ]);
  }
  port1.close();
  expect([buffer.byteLength, await pool.postTask(isolated.pid()), reports]).toEqual([8, pid, []]);
});

test('a process that cannot start fails a task, and is not started again for nothing', async () => {
  capture('stderr');
  const { pool } = setUp({ env: { NODE_OPTIONS: '--no-such-flag' } });
  expect((await rejectionOf(pool.postTask(talk.echo()))).message).toBe('A new thread exited with code 9');
  jest.replaceProperty(process, 'execPath', join(folder, 'no-node'));
  expect((await rejectionOf(pool.postTask(talk.echo()))).message).toMatch(/could not be made: .*ENOENT/);
  expect(pool.stats().threads).toBe(0);
});
