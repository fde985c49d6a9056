import { join } from 'node:path';
import fc from 'fast-check';
import { bindCall, createTaskRunner, threadModule, transfer } from 'taskloom';
import { runSync } from 'taskloom/sync';
import { fingerprint, randomLists } from '../../core/test/random-values.js';
import { blockUntil, createWords } from '../../core/test/threads/rig.js';

const work: any = threadModule(join(__dirname, '../test/work.cjs'));

function thrownBy(task: any, options?: object): any {
  try {
    runSync(task, options);
  } catch (error) {
    return error;
  }
  throw new Error('Expected it to throw');
}

test('it returns the result of a task, async or not, from one thread that is not this one', () => {
  expect([runSync(work.echo(1)), runSync(work.echoLater('two'))]).toEqual([1, 'two']);
  expect(runSync(work.threadId())).toBe(runSync(work.threadId()));
  expect(runSync(work.threadId())).not.toBe(0);
});

test('G1 it says what it takes', () => {
  expect(thrownBy(() => 1).message).toMatch(/^task must be a thread task/);
  expect(thrownBy(work.echo(), { timeoutMs: -1 }).message).toMatch(/^timeoutMs must be/);
});

test('G16 random values come back as structuredClone copies them', () => {
  for (const list of randomLists(5, 200))
    expect(fingerprint(runSync(work.echoAll(...list)))).toBe(fingerprint(structuredClone(list)));
});

test('G16 values of any size cross, a Buffer stays one, and marked buffers move', () => {
  for (const length of [100, 250_000, 330_000, 3_000_000]) {
    const value = Array.from({ length: length / 10 }, (_, index) => `item ${index}`);
    expect(runSync<string[]>(work.echo(value)).join() === value.join()).toBe(true);
    expect(Buffer.alloc(length, 1).equals(runSync(work.echo(Buffer.alloc(length, 1))))).toBe(true);
  }
  expect(Buffer.isBuffer(runSync(work.echo(Buffer.from('hi'))))).toBe(true);
  const bytes = new Uint8Array(100_000);
  expect([runSync<Uint8Array>(work.moveBack(transfer(bytes, [bytes.buffer]))).length, bytes.length]).toEqual([1e5, 0]);
});

test("it throws the task's own error, or says what cannot cross, and keeps its thread", () => {
  const id = runSync(work.threadId());
  const error = thrownBy(work.fail(Object.assign(new RangeError('too far'), { code: 'E_FAR' })));
  expect([error.name, error.message, error.code]).toEqual(['RangeError', 'too far', 'E_FAR']);
  expect(thrownBy(work.fail(undefined))).toBeUndefined();
  expect(thrownBy(work.absent()).code).toBe('ERR_NOT_FOUND');
  expect(thrownBy(work.makeFunction()).code).toBe('ERR_NOT_CLONEABLE');
  expect(thrownBy(work.echo(new WeakMap())).code).toBe('ERR_NOT_CLONEABLE');
  expect(thrownBy(work.echo(bindCall(createTaskRunner(), () => 1))).message).toContain('its caller is blocked');
  expect(runSync(work.threadId())).toBe(id);
});

test('a task has a context, and can post to a pool of its own thread', () => {
  expect(runSync(work.describe())).toEqual(['describe', false, 'user-visible']);
  expect(runSync(work.postAnother('nested'))).toBe('nested');
});

test("the thread's event loop turns between calls, and during a run of them", () => {
  const turns = createWords();
  runSync(work.countTurns(turns));
  blockUntil(() => Atomics.load(turns, 0) > 1);
  for (const goal = Atomics.load(turns, 0) + 3; Atomics.load(turns, 0) < goal;) runSync(work.echo());
});

const ENDINGS = {
  exit: ['ERR_THREAD_CRASHED', 'The thread that ran task "exit" exited with code 7'],
  throwUncaught: ['ERR_THREAD_CRASHED', 'died of an uncaught exception'],
  rejectUnhandled: ['ERR_THREAD_CRASHED', 'died of an uncaught exception: stray'],
  waitForEver: ['ERR_TASK_TIMEOUT', 'Task "waitForEver" timed out after 5 ms'],
  spin: ['ERR_TASK_TIMEOUT', 'Task "spin" timed out after 5 ms'],
};

function expectEnding(name: keyof typeof ENDINGS): void {
  const [code, message] = ENDINGS[name];
  const error = thrownBy(work[name](), code === 'ERR_TASK_TIMEOUT' ? { timeoutMs: 5 } : {});
  expect([error.code, error.message]).toEqual([code, expect.stringContaining(message)]);
}

test.each(Object.keys(ENDINGS))('G17 after %s, which throws our error, it works again', (name) => {
  expectEnding(name as never);
  expect(runSync(work.echo('again'))).toBe('again');
});

test('G17 a thread that ends between two tasks fails neither, and is reported', () => {
  const print = jest.spyOn(console, 'error').mockImplementation(() => {});
  const words = createWords(2);
  runSync(work.exitOnCue(words));
  blockUntil(() => Atomics.load(words, 1) === 1);
  expect(runSync(work.echo('unharmed'))).toBe('unharmed');
  expect(print.mock.calls.map((call) => call.at(-1).message)).toEqual([
    'The idle thread of runSync() exited with code 2',
  ]);
  print.mockRestore();
});

test('G7 among errors, crashes, timeouts and pauses, each call gets its own outcome', () => {
  const step = fc.oneof(
    { weight: 200, arbitrary: fc.constantFrom('echo', 'echo', 'echo', 'large', 'echoLater', 'fail', 'pause') },
    { weight: 1, arbitrary: fc.constantFrom(...Object.keys(ENDINGS)) },
  );
  fc.sample(step, { seed: 1, numRuns: 1000 }).forEach((name, index) => {
    if (name in ENDINGS) expectEnding(name as never);
    else if (name === 'fail') expect(thrownBy(work.fail(index))).toBe(index);
    else if (name === 'large') expect(runSync(work.echo([index, /by message/]))).toEqual([index, /by message/]);
    // About as long as the thread waits before it sleeps.
    else if (name === 'pause') Atomics.wait(createWords(), 0, 0, (index % 10) / 10);
    else expect(runSync(work[name](index))).toBe(index);
  });
});
