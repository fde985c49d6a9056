import { AsyncLocalStorage } from 'node:async_hooks';
import { check, timed, times } from '../measure.js';
import { priorityQueues, PROMISE_QUEUES, queues } from '../queues.js';
import work from '../threads/work.cjs';

const COUNT = 100_000;

/** `drive` posts COUNT closures, each a new function that calls `step`, and resolves when all have run. */
const counted = (makeQueue) => (drive) => async (name) => {
  const post = await makeQueue(name);
  return async () => {
    let ran = 0;
    const figures = await timed(1e6 / COUNT, async () => void (await drive(post, () => ++ran)));
    check(ran === COUNT, `${ran} closures ran`);
    return figures;
  };
};

const sequence = counted((name) => queues[name]());
const eightAtATime = counted((name) => queues[name](8, { areAsync: true }));

function awaitLast(post, step) {
  for (let n = 0; n < COUNT; n++) post(() => void step());
  return new Promise((resolve) => post(() => resolve()));
}

const common = { unit: 'ns', ours: 'taskloom', peers: PROMISE_QUEUES, rounds: 15, warmUps: 3 };

export default {
  closures: {
    ...common,
    title: '100,000 closures in a sequence, only the last awaited',
    prepare: sequence(awaitLast),
  },

  'closures-all': {
    ...common,
    title: 'The same, each awaited through Promise.all',
    prepare: sequence(async (post, step) => {
      const results = await Promise.all(times(COUNT, () => post(() => step())));
      check(
        results.every((value, index) => value === index + 1),
        'order',
      );
    }),
  },

  'closures-one-by-one': {
    ...common,
    title: 'The same, each awaited before the next is posted',
    prepare: sequence(async (post, step) => {
      for (let n = 1; n <= COUNT; n++) check((await post(() => step())) === n, 'order');
    }),
  },

  'async-all': {
    ...common,
    title: '100,000 async closures, 8 at a time, through Promise.all',
    prepare: eightAtATime(async (post, step) => {
      const results = await Promise.all(times(COUNT, () => post(async () => step())));
      check(
        results.every((value, index) => value === index + 1),
        'order',
      );
    }),
  },

  'async-one-by-one': {
    ...common,
    title: 'The same async closures, each awaited before the next is posted',
    prepare: eightAtATime(async (post, step) => {
      for (let n = 1; n <= COUNT; n++) check((await post(async () => step())) === n, 'order');
    }),
  },

  'closures-in-store': {
    ...common,
    title: 'In a sequence, only the last awaited, inside an AsyncLocalStorage',
    rounds: 9,
    prepare: (name) => {
      const storage = new AsyncLocalStorage();
      return sequence((post, step) => storage.run('request', awaitLast, post, step))(name);
    },
  },

  'no-context': {
    ...common,
    title: 'Only the last awaited, with `propagateContext: false`',
    ours: 'taskloom, no context',
    peers: ['React scheduler'],
    prepare: sequence(awaitLast),
  },

  'closures-urgent': {
    ...common,
    title: '100 async user-blocking closures behind 500 best-effort ones of 1 ms',
    unit: 'ms',
    peers: ['p-queue'],
    rounds: 5,
    warmUps: 1,
    async prepare(name, { stepsPerMs }) {
      const { postUrgent, postLesser } = await priorityQueues[name]();
      const steps = Math.round(stepsPerMs);
      return async () => {
        let ran = 0;
        // The backlog is under way, and its tenth closure makes the urgent posts.
        let urgent;
        const postAll = () => Promise.all(times(100, () => postUrgent(async () => void ran++)));
        const backlog = times(500, (n) =>
          postLesser(() => {
            work.compute(steps);
            if (n === 10) urgent = timed(1, postAll);
          }),
        );
        await Promise.all(backlog);
        check(ran === 100, `${ran} urgent closures ran`);
        return urgent;
      };
    },
  },

  timers: {
    ...common,
    title: '100,000 delayed tasks, 90% cancelled (CPU time)',
    peers: ['setTimeout'],
    async prepare(name) {
      let [start, cancel] = [setTimeout, clearTimeout];
      if (name === 'taskloom') {
        const runner = (await import('taskloom')).createTaskRunner();
        start = (closure, ms) => runner.postDelayedTask(closure, ms);
        cancel = (handle) => handle.cancel();
      }
      return async () => {
        let ran = 0;
        // Wall time would mostly be the wait itself.
        const { cpu } = await timed(1e6 / COUNT, async () => {
          const timers = times(COUNT, (n) => start(() => void ran++, 1 + ((n * 7919) % 97)));
          for (let n = 0; n < COUNT; n++) if (n % 10 !== 0) cancel(timers[n]);
          await new Promise((resolve) => start(() => resolve(), 100));
        });
        check(ran === COUNT / 10, `${ran} timers fired`);
        return { value: cpu };
      };
    },
  },

  memory: {
    ...common,
    title: 'Memory held by a queued closure, without the closure',
    unit: 'B',
    rounds: 3,
    warmUps: 1,
    async prepare(name) {
      const post = await queues[name]();
      const heapUsed = () => (globalThis.gc(), process.memoryUsage().heapUsed);
      return async () => {
        let ran = 0;
        const closures = times(COUNT, () => () => void ran++);
        let open;
        const gate = new Promise((resolve) => (open = resolve));
        post(() => gate);
        const before = heapUsed();
        for (const closure of closures) post(closure);
        await new Promise(setImmediate);
        const value = (heapUsed() - before) / COUNT;
        check(ran === 0, 'closures waited');
        open();
        await post(() => {});
        check(ran === closures.length, `${ran} closures ran`);
        return { value };
      };
    },
  },
};
