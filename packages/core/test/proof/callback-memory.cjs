// Tasks and streams, one at a time, that each bring a new callback which holds 400 kB on this thread.
const assert = require('node:assert');
const { join } = require('node:path');
const { bindPostTask, SequencedTaskRunner, threadModule, ThreadPool } = require('taskloom');

const values = threadModule(join(__dirname, '../threads/values.cjs'));

/** Resolves to the most MB of heap and buffers that were alive. It needs --expose-gc, and uses it on this thread only. */
exports.runCallbacks = async ({ tasks }) => {
  const pool = new ThreadPool({ workers: 1 });
  const [runner, replies] = [0, 1].map(() => new SequencedTaskRunner({ pool }));
  const heard = [];
  await runner.postTask(values.keepCallback(bindPostTask(replies, (value) => heard.push(value))));
  let mostBytes = 0;
  for (let n = 0; n < tasks; n++) {
    const held = n % 2 === 0 ? new Array(50_000).fill(n) : Buffer.alloc(400_000, n);
    const callback = bindPostTask(replies, () => held.length);
    if (n % 10 > 0) await runner.postTask(values.callDeep({ hooks: [{ onDone: callback }] }));
    else for await (const item of runner.postStream(values.streamValues(callback, held))) assert(item);
    if (n % 250 > 0) continue;
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    mostBytes = Math.max(mostBytes, heapUsed + external);
  }
  await runner.postTask(values.callKept('still here'));
  await pool.shutdown({ drain: true });
  assert.deepEqual(heard, ['still here']);
  return Math.round(mostBytes / 2 ** 20);
};
