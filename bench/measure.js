/** Runs `work`, and gives its wall time and the CPU time of all the process's threads, both times `scale`. */
export async function timed(scale, work) {
  const cpuBefore = process.cpuUsage();
  const start = performance.now();
  const result = await work();
  const wallMs = performance.now() - start;
  const { user, system } = process.cpuUsage(cpuBefore);
  return { value: wallMs * scale, cpu: ((user + system) / 1000) * scale, result };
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
