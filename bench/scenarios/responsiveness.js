import { setTimeout as sleep } from 'node:timers/promises';
import { check, longestStall, quantile, timed, times } from '../measure.js';
import { PLAIN_PEERS, pools } from '../pools.js';
import { PROMISE_QUEUES, queues } from '../queues.js';
import work from '../threads/work.cjs';

const common = { unit: 'ms', ours: 'taskloom', rounds: 5, warmUps: 1 };
const BACKLOG_TASK_MS = 0.02;

async function urgentWait(name, { stepsPerMs }) {
  const run = await pools[name]();
  const steps = Math.round(BACKLOG_TASK_MS * stepsPerMs);
  await Promise.all(times(1000, () => run('clock')));
  return async () => {
    let left = 100_000;
    const onDone = (value) => void (check(value === steps, 'compute'), left--);
    for (let n = left; n > 0; n--) run('compute', steps, undefined, 'best-effort').then(onDone);
    const waits = [];
    // A pool that holds up the event loop may finish its backlog before all samples are taken.
    for (; left > 0 && waits.length < 200; await sleep(2)) {
      const postedAt = work.clock();
      waits.push(run('clock', undefined, undefined, 'user-blocking').then((startedAt) => startedAt - postedAt));
    }
    const value = quantile(await Promise.all(waits), 0.99);
    while (left > 0) await sleep(20);
    return { value };
  };
}

export default {
  'stall-closures': {
    ...common,
    title: 'Longest event-loop stall under 1 s of 0.1 ms closures',
    peers: [...PROMISE_QUEUES, 'React scheduler'],
    rounds: 3,
    async prepare(name, { stepsPerMs }) {
      const post = await queues[name]();
      const steps = Math.round(stepsPerMs / 10);
      return async () => {
        let ran = 0;
        for (let n = 0; n < 10_000; n++) post(() => void (ran += work.compute(steps) / steps));
        const figures = await longestStall(() => new Promise((resolve) => post(() => resolve())));
        check(ran === 10_000, `${ran} closures ran`);
        return figures;
      };
    },
  },

  'stall-results': {
    ...common,
    title: 'Longest stall while the results of 20,000 thread tasks come in',
    peers: PLAIN_PEERS,
    rounds: 9,
    async prepare(name) {
      const run = await pools[name]();
      return async () => {
        const all = Promise.all(times(20_000, (n) => run('describe', n)));
        const figures = await longestStall(() => all);
        check(
          (await all).every((value, n) => value.id === n),
          'describe',
        );
        return figures;
      };
    },
  },

  urgent: {
    ...common,
    title: 'p99 wait of an urgent thread task behind 100,000 best-effort ones of 0.02 ms',
    peers: PLAIN_PEERS,
    warmUps: 0,
    prepare: urgentWait,
  },

  'urgent-uncapped': {
    ...common,
    title: 'The same, with best-effort work allowed on every thread',
    ours: 'taskloom, no best-effort cap',
    peers: [],
    prepare: urgentWait,
  },

  idle: {
    ...common,
    title: 'CPU time of a pool in an idle second',
    peers: [],
    rounds: 3,
    async prepare(name) {
      const run = await pools[name]();
      return async () => {
        await Promise.all(times(100, (n) => run('double', n)));
        await sleep(100);
        return { value: (await timed(1, () => sleep(1000))).cpu };
      };
    },
  },
};
