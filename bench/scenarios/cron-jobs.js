// A scheduler that holds many cron jobs. croner takes 80 kB for each, so it is met at 10,000 and not at 100,000.
import { timed, times } from '../measure.js';

const ZONES = ['Europe/Paris', 'America/New_York', 'Asia/Tokyo', 'UTC'];
const BATCH = 1000;

/** Each gives a function that adds a job, which in turn gives the way to remove it. */
const schedulers = {
  async taskloom() {
    const { cron, JobScheduler } = await import('taskloom/jobs');
    const scheduler = new JobScheduler();
    scheduler.start();
    return (name, text, timeZone, run) => {
      scheduler.schedule({ name, run }, cron(text, { timeZone }));
      return () => scheduler.delete(name);
    };
  },
  // Its jobs get no names, since it looks for a name by going through all the others.
  async croner() {
    const { Cron } = await import('croner');
    return (_name, text, timezone, run) => {
      const job = new Cron(text, { timezone, protect: true }, run);
      return () => job.stop();
    };
  },
};

/** A monthly job for each customer, each at a time of its own, and none within the next days. */
function addCustomers(add, prefix, count) {
  const textOf = (n) => `${n % 60} ${Math.floor(n / 60) % 60} ${Math.floor(n / 3600) % 24} ${day + (n % 5)} * *`;
  const day = new Date().getUTCDate() < 15 ? 20 : 5;
  return times(count, (n) => add(`${prefix} ${n}`, textOf(n), ZONES[n % ZONES.length], () => {}));
}

async function adding(add) {
  const { result, ...figures } = await timed(1000 / BATCH, () => addCustomers(add, 'new', BATCH));
  for (const remove of result) remove();
  return figures;
}

/** A second passes between two firings of a job, so the figure is CPU time, with whatever the waiting jobs cost. */
async function firing(add) {
  let runs = 0;
  let onRun;
  const run = () => onRun(++runs);
  const reached = (count) => new Promise((resolve) => (onRun = () => runs === count && resolve()));
  const removers = times(BATCH, (n) => add(`busy ${n}`, '* * * * * *', ZONES[n % ZONES.length], run));
  await reached(BATCH);
  const { cpu } = await timed(1000 / (2 * BATCH), () => reached(3 * BATCH));
  for (const remove of removers) remove();
  return { value: cpu };
}

/** A contestant's name is a library, which then holds 10,000 jobs, or the number that taskloom holds. */
const among = (title, ours, peer, reach, round) => ({
  title,
  unit: 'µs',
  ours,
  peers: [peer],
  reach,
  rounds: 5,
  warmUps: 1,
  async prepare(name) {
    const add = await (schedulers[name] ?? schedulers.taskloom)();
    const count = name in schedulers ? 10_000 : Number(name.replaceAll(',', ''));
    addCustomers(add, 'customer', count);
    return () => round(add);
  },
});

export default {
  'cron-add': among('Add a cron job to 10,000', 'taskloom', 'croner', 1, adding),
  'cron-fire': among('Fire a cron job among 10,000 (CPU time)', 'taskloom', 'croner', 1, firing),
  'cron-memory': {
    title: 'Memory held by a cron job',
    unit: 'kB',
    ours: 'taskloom',
    peers: ['croner'],
    rounds: 3,
    warmUps: 1,
    async prepare(name) {
      const add = await schedulers[name]();
      const heapKb = () => (globalThis.gc(), process.memoryUsage().heapUsed / 1000);
      return () => {
        const beforeKb = heapKb();
        const removers = addCustomers(add, 'customer', BATCH);
        const value = (heapKb() - beforeKb) / BATCH;
        for (const remove of removers) remove();
        return { value };
      };
    },
  },
  'scale-cron-add': among('Add a cron job, to 100,000 against 10,000', '100,000', '10,000', 0.5, adding),
  'scale-cron-fire': among(
    'Fire a cron job, among 100,000 against 10,000 (CPU time)',
    '100,000',
    '10,000',
    0.5,
    firing,
  ),
};
