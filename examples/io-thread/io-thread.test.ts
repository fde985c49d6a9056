import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

test("messages from a socket reach the main thread's own module, until the quit", () => {
  const output = execFileSync(process.execPath, ['--import', 'tsx', join(__dirname, 'main.ts')], { encoding: 'utf8' });
  expect(output).toBe('UI: "hello"\nUI: "from a real socket"\nthe IO thread has quit, after 2 messages\n');
});
