// What no pool can beat: bare Workers that already hold the inputs, share them out through one counter, and return nothing.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { check, timed, times } from './measure.js';
import { file } from './pools.js';

export const LIMIT = 'limit';

/** Gives a function that runs `task` on the inputs at the given indexes. The first also pays for the Workers' start. */
export function prepareLimit({ task, inputs, threads, scale }) {
  const [order, next] = [inputs.length, 1].map((length) => new Int32Array(new SharedArrayBuffer(4 * length)));
  let workers;
  const answers = () => Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
  const ask = (message) => (workers.forEach((worker) => worker.postMessage(message)), answers());

  async function start() {
    const figures = await timed(scale, () => {
      workers = times(threads, () => new Worker(file('limit-worker')));
      return answers();
    });
    await ask({ task, inputs, order, next });
    return figures;
  }

  return async (indexes) => {
    const startUp = workers === undefined ? await start() : { value: 0, cpu: 0 };
    order.set(indexes);
    next[0] = 0;
    const { value, cpu, result } = await timed(scale, () => ask('run'));
    check(result.reduce((sum, count) => sum + count) === inputs.length, task);
    return { value: startUp.value + value, cpu: startUp.cpu + cpu };
  };
}
