import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** The lines that a file below examples/ prints. It must exit by itself, with code 0 and nothing on stderr. */
export async function runExample(path: string): Promise<string[]> {
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--import', 'tsx', `examples/${path}`], {
    cwd: join(__dirname, '../..'),
    timeout: 170_000,
  });
  expect(stderr).toBe('');
  return stdout.trimEnd().split('\n');
}
