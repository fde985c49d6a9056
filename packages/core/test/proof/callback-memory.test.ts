import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

test('callbacks that a thread has finished with are let go of, and one that it keeps still works', async () => {
  // Held, they would be 800 MB, half of it on the heap.
  const script = "require('./callback-memory.cjs').runCallbacks({ tasks: 2000 }).then(console.log)";
  const args = ['--expose-gc', '--max-old-space-size=256', '-e', script];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: __dirname, env: { NO_COLOR: '1' } });
  expect(Number(stdout)).toBeLessThan(200);
}, 180_000);
