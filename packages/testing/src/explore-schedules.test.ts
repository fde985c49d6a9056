import { join } from 'node:path';
import { createTaskRunner, KeyedTaskRunner, ParallelTaskRunner, postTask, threadModule } from 'taskloom';
import { exploreSchedules, ScheduleError } from 'taskloom/testing';

const work = threadModule(join(__dirname, '../test/work.cjs'));

/** The distinct logs that `post` leads to. */
async function ordersOf(post, options = {}) {
  const orders = new Set<string>();
  await exploreSchedules(
    async (environment) => {
      const log = [];
      post((text) => () => void log.push(text));
      await environment.fastForwardUntilNoTasksRemain();
      orders.add(log.join(''));
    },
    { seed: 1, ...options },
  );
  return [...orders].sort();
}

test('reaches every interleaving of two sequences, whatever their priorities, and no other', async () => {
  const orders = await ordersOf((note) => {
    const [letters, digits] = [createTaskRunner({ priority: 'best-effort' }), createTaskRunner()];
    for (const text of 'ab') letters.postTask(note(text));
    for (const text of '12') digits.postTask(note(text));
  });
  expect(orders).toEqual(['12ab', '1a2b', '1ab2', 'a12b', 'a1b2', 'ab12']);
});

test('keeps due times, and varies what is due together', async () => {
  const orders = await ordersOf((note) => {
    postTask(note('z'), { delayMs: 2 });
    for (const text of 'ab') postTask(note(text), { delayMs: 1 });
    postTask(note('0'));
  });
  expect(orders).toEqual(['0abz', '0baz']);
});

test('varies which thread task finishes first', async () => {
  const orders = await ordersOf((note) => {
    for (const text of 'abc') void postTask(work.add(1, 1)).then(note(text));
  });
  expect(orders).toEqual(['abc', 'acb', 'bac', 'bca', 'cab', 'cba']);
});

test('lets one sequence get far ahead of another', async () => {
  const orders = await ordersOf((note) => {
    for (const text of 'ab') {
      const runner = createTaskRunner();
      for (let count = 0; count < 30; count++) runner.postTask(note(text));
    }
  });
  expect(orders).toContain('b'.repeat(30) + 'a'.repeat(30));
});

test('keeps limits and the order of each key', async () => {
  await exploreSchedules(
    async (environment) => {
      const limited = new ParallelTaskRunner({ maxConcurrency: 2 });
      const keyed = new KeyedTaskRunner<number>({ maxConcurrency: 2 });
      const logs = [[], [], []];
      let running = 0;
      let most = 0;
      for (let n = 0; n < 9; n++) {
        const priority = n % 2 ? 'best-effort' : 'user-blocking';
        keyed.postTask(n % 3, work.add(n, 0), { priority }).then((value) => logs[n % 3].push(value));
        const occupy = async ({ sleep }) => {
          most = Math.max(most, ++running);
          await sleep(1);
          running--;
        };
        limited.postTask(occupy, { priority });
      }
      await environment.fastForwardUntilNoTasksRemain();
      expect([most, logs.join(' ')]).toEqual([2, '0,3,6 1,4,7 2,5,8']);
    },
    { seed: 1, runs: 50 },
  );
});

test('a failure gives its seed and its order, and the seed replays it', async () => {
  const racy = async () => {
    const log = [];
    const post = (name) => {
      const runner = createTaskRunner({ name });
      runner.postTask(work.add(1, 1), { name: 'compute' });
      return runner.postTask(() => log.push(name), { name: 'note' });
    };
    await Promise.all([...'abcd'].map(post));
    if (log.join('').startsWith('dc')) throw new Error('d and c came first');
  };
  const found = await exploreSchedules(racy, { seed: 100 }).catch((error) => error);
  expect(found).toBeInstanceOf(ScheduleError);
  expect(found.cause).toEqual(new Error('d and c came first'));
  expect(found.order.filter((label) => label.startsWith('"note"')).slice(0, 2)).toEqual([
    '"note" on "d"',
    '"note" on "c"',
  ]);
  expect(found.message).toContain(`{ seed: ${found.seed}, runs: 1 }`);
  expect(found.message).toContain(`8. ${found.order[7]}`);

  const replayed = await exploreSchedules(racy, { seed: found.seed, runs: 1 }).catch((error) => error);
  expect([replayed.seed, replayed.order]).toEqual([found.seed, found.order]);
});

test('a failure that nobody awaited fails the run', async () => {
  const careless = async () =>
    void (await postTask(() => void postTask(() => Promise.reject(new Error('lost')), { shutdownBehavior: 'block' })));
  await expect(exploreSchedules(careless)).rejects.toMatchObject({ cause: new Error('lost') });
});

test('a deadlock fails the run, with the tasks that are in it', async () => {
  const deadlock = async () => {
    const [a, b] = [createTaskRunner({ name: 'a' }), createTaskRunner({ name: 'b' })];
    await Promise.all([
      a.postTask(async () => await b.postTask(() => {}, { name: 'inner' }), { name: 'outer' }),
      b.postTask(async () => await a.postTask(() => {}, { name: 'inner' }), { name: 'outer' }),
    ]);
  };
  await expect(exploreSchedules(deadlock, { patienceMs: 20 })).rejects.toThrow(
    /has not ended[^]*"outer" on "a": running[^]*"inner" on "a": queued behind/,
  );
});

test('so does a test that waits for endless work', async () => {
  const endless = async () => {
    for (;;) await postTask(() => {}, { name: 'poll' });
  };
  await expect(exploreSchedules(endless, { maxTurns: 100 })).rejects.toThrow(/still going on[^]*the last 50/);
});

test('runs 100 times by default, and names wrong arguments', async () => {
  const body = jest.fn(async () => {});
  await exploreSchedules(body);
  expect(body).toHaveBeenCalledTimes(100);
  await expect(exploreSchedules(undefined)).rejects.toThrow('test must be a function');
  await expect(exploreSchedules(body, { runs: 0 })).rejects.toThrow('runs must be a whole number of at least 1');
  await expect(exploreSchedules(body, { seed: '1' as any })).rejects.toThrow('seed must be a whole number');
});
