import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

(process.platform === 'win32' ? test.skip : test)(
  'among segfaults, kills, blocked calls and cancels, child processes lose no task, run none twice and leave nothing',
  async () => {
    const script = `require('./process-chaos.cjs').runProcessChaos({ seed: 1, tasks: 4000 }).then((totals) => console.log('%j', totals))`;
    // No core files of the segfaults.
    const args = ['-c', 'ulimit -c 0; exec "$0" -e "$1"', process.execPath, script];
    const { stdout } = await promisify(execFile)('sh', args, { cwd: __dirname, timeout: 290_000 });
    const { processes, endings } = JSON.parse(stdout);
    expect(processes).toBeGreaterThan(15);
    expect(Object.keys(endings).sort()).toEqual([
      'ERR_TASK_CANCELLED',
      'ERR_TASK_TIMEOUT',
      'ERR_THREAD_CRASHED',
      'completed',
      'threw',
    ]);
  },
  300_000,
);
