import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterTest, eventually } from '../../packages/durable/test/support.js';

describe('the queue dashboard', () => {
  test("with no server it serves the shop's queue on loopback, and ends on a signal", async () => {
    const args = ['--import', 'tsx', join(__dirname, 'main.ts'), '--port', '0'];
    const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    afterTest(() => child.kill('SIGKILL'));
    const { origin, hostname } = new URL(String((await once(child.stdout, 'data'))[0]));
    expect(hostname).toBe('127.0.0.1');
    await eventually(async () => {
      const { queues } = (await (await fetch(`${origin}/api/queues?activeQueue=shop&status=active`)).json()) as any;
      expect(queues).toMatchObject([
        { name: 'shop', globalConcurrency: 2, counts: { active: 1, delayed: 1, completed: 3, failed: 2 } },
      ]);
      expect(queues[0].jobs[0].progress).toBeGreaterThan(0);
    });
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
  }, 300_000);
});
