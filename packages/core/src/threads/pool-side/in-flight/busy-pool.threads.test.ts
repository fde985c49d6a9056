// What holds when the pool's own thread is slower than its threads, or stands still while they go on.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { MessagePort } from 'node:worker_threads';
import { SequencedTaskRunner } from 'taskloom';
import {
  blockUntil,
  createCues,
  createPool,
  createWords,
  fixture,
  Gate,
  range,
  rejectionOf,
  until,
} from '../../../../test/threads/rig.js';
import { ToThread } from '../../wire/protocol.js';

const [cued, work] = [fixture('cued'), fixture('sharing')];
/** Windows cannot read a child's pipe ahead of the event loop. */
const posix = process.platform === 'win32' ? test.skip : test;

afterEach(() => jest.restoreAllMocks());

/**
 * For a scene that must be set before a timer of the pool's comes due. `play` gives false, before it has asserted
 * anything, if the machine was too slow for that. It is then played again with twice the time.
 */
async function withEnoughTime(play: (ms: number) => Promise<false | void>) {
  for (let ms = 200; (await play(ms)) === false; ms *= 2) expect(ms).toBeLessThan(30_000);
}

describe.each([
  ['thread', 1],
  ['thread', 4],
  ['process', 1],
  ['process', 4],
] as const)('with a %s for %d tasks', (isolation, tasksPerThread) => {
  posix.each(['before', 'after'])('a result in time counts, from a task that blocks %s it awaits', (when) =>
    withEnoughTime(async (timeoutMs) => {
      const { pool } = createPool({ isolation, tasksPerThread });
      const { cues, has, standStill } = createCues();
      const handle = pool.postTask(cued.block(cues, when === 'after'), { timeoutMs });
      await until(() => (has('began') && handle.status === 'running') || handle.status === 'timed-out');
      // From an immediate, timers come next, ahead of the thread's messages.
      await nextTurn();
      if (handle.status === 'timed-out') return false;
      standStill(timeoutMs);
      return expect(await handle).toBe('finished');
    }),
  );
});

// The pool reads the messages of these whenever it looks for outcomes.
describe.each([
  ['thread', 4],
  ['process', 1],
  ['process', 4],
] as const)('with a %s for %d tasks', (isolation, tasksPerThread) => {
  posix.each(['reject', 'drop-oldest'] as const)(
    'G7 a post that its thread has cancelled ends once, as it comes due on a full runner that would %s',
    (overflow) =>
      withEnoughTime(async (delayMs) => {
        const { pool, reports } = createPool({ isolation, tasksPerThread });
        const { cues, has, give, standStill } = createCues();
        const full = new SequencedTaskRunner({ pool, maxQueued: 1, overflow });
        full.pause();
        const queued = full.postTask(() => 'kept');
        const poster = pool.postTask(cued.postThenCancel(cues, full, delayMs));
        const hasComeDue = () => pool.stats().ended.stopped > 0;
        await until(() => pool.stats().delayed === 1 || hasComeDue());
        await nextTurn();
        if (hasComeDue()) return false;
        standStill(delayMs);
        await sleep(10);
        give('end');
        full.resume();
        expect([await poster, await queued, has('ran'), reports]).toEqual([undefined, 'kept', false, []]);
        await full.waitIdle();
        return expect(pool.stats()).toMatchObject({ queued: 0, ended: { completed: 2, cancelled: 1, stopped: 0 } });
      }),
  );
});

test('G8 a child that logs faster than the terminal takes it is timed out all the same', async () => {
  const { pool } = createPool({ isolation: 'process', killAfterMs: 0 });
  const word = createWords();
  jest.spyOn(process.stdout, 'write').mockImplementation(() => Atomics.wait(word, 0, 0, 1) === 'timed-out');
  expect((await rejectionOf(pool.postTask(cued.log(20_000), { timeoutMs: 50 }))).code).toBe('ERR_TASK_TIMEOUT');
  await pool.shutdown();
});

test('G8 a shared thread that talks without a pause, but does not answer, is ended', async () => {
  const { pool } = createPool({ tasksPerThread: 2, killAfterMs: 1 });
  const [gate, words] = [new Gate(), createWords(2)];
  const neighbour = rejectionOf(pool.postTask(work.wait(gate.words)));
  await gate.reached();
  const { write } = process.stdout;
  try {
    // Not a spy, which would keep every call. The next line is always there before this one has been taken.
    process.stdout.write = () => {
      const read = Atomics.add(words, 1, 1) + 1;
      for (const giveUpAt = Date.now() + 100; Atomics.load(words, 0) <= read && Date.now() < giveUpAt;);
      return true;
    };
    const talker = pool.postTask(work.outrunReader(words, 2_000_000), { name: 'talker' });
    await until(() => words[0] > 0);
    talker.cancel();
    await until(() => pool.stats().threads === 0 || words[0] === 2_000_000);
    gate.open();
    expect((await neighbour).message).toContain('because task "talker" went on');
  } finally {
    process.stdout.write = write;
  }
});

test('G8 the cancel of a task that has not begun costs a busy neighbour in its process nothing', async () => {
  const { pool } = createPool({ isolation: 'process', tasksPerThread: 2, killAfterMs: 1 });
  const { cues, has, give } = createCues();
  const neighbour = pool.postTask(cued.block(cues, true));
  await until(() => has('began'));
  const unbegun = pool.postTask(cued.give(cues, 'ran'));
  await sleep(20);
  unbegun.cancel();
  // Well past the patience with a thread that does not answer.
  await sleep(1000);
  give('go');
  expect(await neighbour).toBe('finished');
  await pool.shutdown();
  expect(has('ran')).toBe(false);
});

test('G8 a shared thread is spared if it moves on to its next task just as the last is found overdue', () =>
  withEnoughTime(async (ms) => {
    jest.restoreAllMocks();
    const { pool } = createPool({ tasksPerThread: 4, killAfterMs: 0 });
    await Promise.all(range(200).map(() => pool.postTask(work.blockAt())));
    const [first, second] = [new Gate(), new Gate()];
    let hasMovedOn = false;
    const { postMessage } = MessagePort.prototype;
    jest.spyOn(MessagePort.prototype, 'postMessage').mockImplementation(function (this: MessagePort, ...args: any) {
      if (args[0][0] === ToThread.Ping) {
        first.open();
        const giveUpAt = performance.now() + ms;
        blockUntil(() => (hasMovedOn = second.arrivals > 0) || performance.now() > giveUpAt);
      }
      postMessage.apply(this, args);
    });
    const [overdue, next] = [first, second].map((gate) => pool.postTask(work.blockAt(gate.words)));
    await pool.postTask(() => (blockUntil(() => first.arrivals > 0), overdue.cancel()));
    await second.reached();
    second.open();
    // The two did not travel together, as happens when the pool has found the function slow.
    if (!hasMovedOn) return false;
    await next;
    return expect([next.status, pool.stats().threads]).toEqual(['completed', 1]);
  }));
