// What is particular to a store in this process. memory.test.ts holds it to the contract.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DurableTaskRunner, ScheduleStore } from 'taskloom/durable';
import {
  afterTest,
  eventually,
  journal,
  range,
  startChild,
  temporaryFolder,
  testPool,
  testQueue,
  work,
} from './support.js';

function open(url: string) {
  const runner = new DurableTaskRunner('queue', { url });
  afterTest(() => runner.close());
  return runner;
}

test('a folder serves one process, outlasts kills while it is made and while it is used, and is shared within one', async () => {
  // Too long for the path of a socket.
  const folder = join(temporaryFolder(), 'é 100%', 'long'.repeat(30));
  const url = `pglite://${folder}`;
  const early = await startChild('embedded-process.cjs', { url, act: 'postForEver' });
  await eventually(() => expect(readdirSync(folder).length).toBeGreaterThan(2), 150_000);
  await early.kill();

  const child = await startChild('embedded-process.cjs', { url, act: 'postForEver' });
  const acknowledged = () => child.output().split('\n').length - 1;
  await eventually(() => expect(acknowledged()).toBeGreaterThan(20), 150_000);
  const message = expect.stringContaining(`${folder} is in use by process ${child.process.pid}`);
  await expect(open(url).counts()).rejects.toMatchObject({ reason: 'folder-in-use', message });
  await child.kill();

  const runner = open(url);
  const stored = (await runner.list({ limit: 10_000 })).map(({ id }) => Number(id)).sort((a, b) => a - b);
  expect(stored.slice(0, acknowledged())).toEqual(range(acknowledged()));

  const { log, reaches } = journal();
  const queue = testQueue({ url: `${url}/../${'long'.repeat(30)}` });
  const [poster, worker, schedules] = [queue.runner(), queue.worker(), await ScheduleStore.open(url)];
  await schedules.create({ name: 'once', task: work.note(log, 'fired'), when: { at: new Date(0) } });
  schedules.dispatch({ runner: poster, modules: [work] });
  await reaches('fired');
  for (const user of [schedules, worker, poster, runner]) await user.close();
  expect(readdirSync(folder).filter((name) => name.startsWith('taskloom'))).toEqual([]);
}, 300_000);

test("with a PGlite of the app's, a task exists if its transaction commits, the very first too", async () => {
  const child = await startChild('embedded-process.cjs', { url: 'memory://', act: 'useOwnDatabase' });
  expect(await child.exited).toBe(0);
  await eventually(() => expect(JSON.parse(child.output())).toEqual([['ERR_NOT_FOUND', 'kept'], [{ name: 'kept' }]]));
}, 120_000);

test('a folder with other files is refused, and left as it was', async () => {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'base'));
  writeFileSync(join(folder, 'notes'), '');
  await expect(open(`pglite://${folder}`).counts()).rejects.toThrow('holds other files');
  expect(readdirSync(folder)).toEqual(['base', 'notes']);
  await expect(open(`pglite://${folder}/notes`).counts()).rejects.toThrow('cannot hold a store');
});

test('a task on a thread cannot post to a store that is not its own', async () => {
  await expect(testPool().postTask(work.parent('queue', 'memory://'))).rejects.toThrow(
    'belongs to the thread that opens it',
  );
});
