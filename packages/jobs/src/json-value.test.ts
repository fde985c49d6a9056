import { JobScheduler, once, TaskTracker } from 'taskloom/jobs';
import { virtualTime } from '../test/virtual-time.js';

const asJson = (value) => JSON.parse(JSON.stringify(value));

async function reportOf(task, options = {}) {
  const { time } = virtualTime();
  const tracker = new TaskTracker();
  const id = tracker.submit(task, options);
  await time.fastForwardBy(100);
  return asJson(tracker.status(id));
}

test("a report's error has its name, message, code, cause and own fields, and no stack", async () => {
  const error: any = new TypeError('bad', { cause: new Error('worse') });
  Object.assign(error, { code: 'E_BAD', request: { error } });
  expect(await reportOf(() => Promise.reject(error))).toEqual({
    id: expect.any(String),
    status: 'failed',
    isFinal: true,
    error: {
      name: 'TypeError',
      message: 'bad',
      code: 'E_BAD',
      cause: { name: 'Error', message: 'worse' },
      request: { error: '[circular]' },
    },
  });
});

test('so has that of a timeout', async () => {
  const { error } = await reportOf(({ sleep }) => sleep(50), { timeoutMs: 10 });
  expect(error).toEqual({ name: 'TimeoutError', message: expect.any(String), code: 'ERR_TASK_TIMEOUT' });
});

test("a report's output loses nothing to JSON, and plain data is as JSON has it", async () => {
  const shared = { at: new Date(0), bytes: Buffer.from('a'), list: [undefined, NaN] };
  const { output } = await reportOf(() => [shared, shared, 5n, new Map([['a', new Set([1])]])]);
  expect(output).toEqual([asJson(shared), asJson(shared), '5', [['a', [1]]]]);
});

test("a job's last error has its name and message", async () => {
  const { time } = virtualTime();
  const scheduler = new JobScheduler();
  scheduler.schedule({ name: 'job', run: () => Promise.reject(new RangeError('bad')) }, once());
  scheduler.start();
  await time.runUntilIdle();
  expect(asJson(scheduler.jobs())).toEqual([
    { name: 'job', running: false, runs: 1, skipped: 0, lastError: { name: 'RangeError', message: 'bad' } },
  ]);
});
