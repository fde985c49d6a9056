import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

jest.setTimeout(300_000);

async function run(name: string, options: object) {
  const script = `require('./questions.cjs').${name}(${JSON.stringify(options)}).then((result) => console.log('%j', result))`;
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', script], { cwd: __dirname, timeout: 290_000 });
  return JSON.parse(stdout);
}

describe.each([
  { isolation: 'thread', runs: 5, megabytes: 1024 },
  { isolation: 'process', runs: 2, megabytes: 256 },
])('with isolation $isolation', ({ isolation, runs, megabytes }) => {
  test('however a task ends, it has had its own items and answers in order, and its source is closed once', async () => {
    const endings = await run('checkQuestions', { seed: 1, runs, isolation });
    expect(endings).toEqual(expect.arrayContaining(['completed', 'Error', 'AbortError', 'ERR_TASK_TIMEOUT']));
  });

  test(`${megabytes} MB pass through a pipeline, and few chunks are ever on their way`, async () => {
    const result = await run('runPipeline', { megabytes, isolation });
    expect(result.megabytes).toBe(megabytes);
    expect(result.maxChunksAhead).toBeLessThan(32);
    expect(result.grewMb).toBeLessThan(200);
  });
});
