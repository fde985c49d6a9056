// taskloom against itself: the cost of one task when there are ten times as many.
import { check, timed, times } from '../measure.js';
import { pools } from '../pools.js';

/** `drive(count)` runs that many tasks, and resolves to how many gave the right result. */
const scaling = (title, small, prepareDrive, figure = 'value') => ({
  title,
  unit: 'ns',
  ours: `${(10 * small).toLocaleString('en')}`,
  peers: [`${small.toLocaleString('en')}`],
  rounds: 7,
  warmUps: 2,
  async prepare(name) {
    const count = Number(name.replaceAll(',', ''));
    const drive = await prepareDrive(await import('taskloom'));
    return async () => {
      // Both sizes run the same total, so that each pays for its own garbage.
      const figures = await timed(1e6 / (10 * small), async () => {
        for (let done = 0; done < 10 * small; done += count) check((await drive(count)) === count, title);
      });
      return figure === 'cpu' ? { value: figures.cpu } : figures;
    };
  },
});

export default {
  'scale-closures': scaling('Cost a closure, 1,000,000 against 100,000', 100_000, ({ createTaskRunner }) => {
    const runner = createTaskRunner();
    return (count) => {
      let ran = 0;
      for (let n = 0; n < count; n++) runner.postTask(() => void ran++);
      return runner.postTask(() => ran);
    };
  }),

  'scale-threads': scaling('Cost a thread task, 200,000 against 20,000', 20_000, async () => {
    const run = await pools.taskloom();
    return async (count) =>
      (await Promise.all(times(count, (n) => run('double', n)))).filter((value, n) => value === 2 * n).length;
  }),

  'scale-sequences': scaling('Cost a sequence, 200,000 against 20,000', 20_000, ({ KeyedTaskRunner }) => {
    const runner = new KeyedTaskRunner();
    return async (count) => {
      let ran = 0;
      for (let key = 0; key < count; key++) runner.postTask(key, () => void ran++);
      await runner.waitIdle();
      return ran;
    };
  }),

  'scale-timers': scaling(
    'Cost a delayed task, 1,000,000 against 100,000 (CPU time)',
    100_000,
    ({ createTaskRunner }) => {
      const runner = createTaskRunner();
      return (count) => {
        let ran = 0;
        const handles = times(count, (n) => runner.postDelayedTask(() => void ran++, 1 + ((n * 7919) % 19)));
        for (let n = 0; n < count; n++) if (n % 10 !== 0) handles[n].cancel();
        return runner.postDelayedTask(() => ran * 10, 20);
      };
    },
    'cpu',
  ),
};
