import { existsSync, readFileSync } from 'node:fs';

const toMs = ({ user, system }) => (user + system) / 1000;
const SCHEDULER_STATS = '/proc/thread-self/schedstat';

/** The CPU time of this thread alone. Before Node 23.9 only Linux tells it; elsewhere it is NaN. */
const threadCpuMs = process.threadCpuUsage
  ? () => toMs(process.threadCpuUsage())
  : existsSync(SCHEDULER_STATS)
    ? () => parseInt(readFileSync(SCHEDULER_STATS, 'latin1')) / 1e6
    : () => NaN;

/** In this order, since asking for the process's time brings Linux's count for the thread up to date. */
const cpuTimes = () => ({ cpu: toMs(process.cpuUsage()), main: threadCpuMs() });

/** Runs `work`, and gives its wall time, the CPU time of all the process's threads and that of this one, times `scale`. */
export async function timed(scale, work) {
  const before = cpuTimes();
  const start = performance.now();
  const result = await work();
  const wallMs = performance.now() - start;
  const after = cpuTimes();
  return {
    value: wallMs * scale,
    cpu: (after.cpu - before.cpu) * scale,
    main: (after.main - before.main) * scale,
    result,
  };
}

/** The longest time for which the event loop did not come round while `work` ran. */
export async function longestStall(work) {
  let longest = 0;
  let last = performance.now();
  const look = () => {
    const now = performance.now();
    longest = Math.max(longest, now - last);
    last = now;
  };
  const timer = setInterval(look, 1);
  await work();
  look();
  clearInterval(timer);
  return { value: longest };
}

export function quantile(values, fraction) {
  const sorted = [...values].sort((a, b) => a - b);
  const position = (sorted.length - 1) * fraction;
  const below = Math.floor(position);
  return sorted[below] + (position - below) * (sorted[Math.ceil(position)] - sorted[below]);
}

/** A wrong result voids the run. */
export function check(isRight, what) {
  if (!isRight) throw new Error(`Wrong result: ${what}`);
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
