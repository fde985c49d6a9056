// That the benchmark runs, and reports rightly. No figure of this machine is judged here.
import { projectRoot, ScratchApp, succeeded } from './support/scratch-app.js';

const bench = (...args: string[]) => new ScratchApp().node([`${projectRoot}/bench/run.js`, ...args]);
const contestantsIn = (output: string) => [...output.matchAll(/^ {2}(\w.*?) {2}/gm)].map(([, name]) => name);

test('one row runs alone, with the contestants that are asked for', async () => {
  const output = await succeeded(bench('reprice-first', '--trials', '1', '--only', 'round robin|limit'));
  expect(contestantsIn(output)).toEqual(['taskloom', 'poolifier: round robin', 'limit']);
});

test('ratios are against the best peer, and the cores that a pool feeds count only the work itself', async () => {
  const result = (role: string, name: string, median: number, cpu: number, main?: number) => {
    return { role, name, median, low: median, high: median, cpu, main };
  };
  const rows = {
    'reprice-warm': [
      result('ours', 'taskloom', 100, 200, 10),
      result('peer', 'slow', 400, 800, 40),
      result('peer', 'fast', 150, 300, 20),
      result('limit', 'limit', 30, 60),
    ],
    server: [result('ours', 'taskloom', 100, 0), result('peer', 'slow', 50, 0), result('peer', 'fast', 200, 0)],
  };
  const saved = new ScratchApp({ 'rows.json': rows }).path('rows.json');
  const output = await succeeded(bench('reprice-warm', 'server', '--resume', saved));
  expect(output).toMatch(/taskloom .* = 2 µs a task, feeds 6 cores/);
  expect(output.match(/→.*/g)).toEqual(['→ 1.5× the best peer (limit 5×)', '→ 0.5× the best peer']);
});

test.each([
  [['tree'], 'There is no row "tree"'],
  [['--rounds', '0'], '--rounds must be a whole number'],
  [['--write', '--only', 'piscina'], 'do not go with --only'],
  [['--beside', 'no-such-release'], "no-such-release is not in this folder's git history"],
])('%j is refused', async (args, message) => {
  expect(await bench(...args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});
