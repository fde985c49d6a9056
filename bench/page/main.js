// The page of the rows that run in a browser. The libraries are behind one interface: `double(n)` gives something to await.
/* global cancelAnimationFrame, crossOriginIsolated, requestAnimationFrame, Worker */
import { wrap } from 'comlink';
import { ThreadPool, threadModule } from 'taskloom';

const spawn = (name) => new Worker(`${name}-worker.js`, { type: 'module' });

function comlink(count) {
  const workers = Array.from({ length: count }, () => wrap(spawn('comlink')));
  return (n) => workers[n % count].double(n);
}

const libraries = {
  taskloom() {
    const [pool, work] = [new ThreadPool({ spawn: () => spawn('taskloom') }), threadModule('work')];
    return (n) => pool.postTask(work.double(n));
  },
  comlink: () => comlink(1),
  'comlink: a worker for each core': () => comlink(navigator.hardwareConcurrency),
};

/** Spends `ms` of every frame, until the function that it gives is called. */
function keepBusy(ms) {
  let frame = requestAnimationFrame(function spend() {
    for (const end = performance.now() + ms; performance.now() < end;);
    frame = requestAnimationFrame(spend);
  });
  return () => cancelAnimationFrame(frame);
}

let double;

globalThis.runRound = async ({ name, count, busyMs }) => {
  double ??= libraries[name]();
  const stop = busyMs > 0 ? keepBusy(busyMs) : undefined;
  // Every round starts at the same point of a frame, just after its work.
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const start = performance.now();
  const results = await Promise.all(Array.from({ length: count }, (_, n) => double(n)));
  const ms = performance.now() - start;
  stop?.();
  return { ms, results, isIsolated: crossOriginIsolated };
};
