import { join } from 'node:path';
import { createTaskRunner, postTask, threadModule } from 'taskloom';
import { TaskEnvironment } from 'taskloom/testing';

const work = threadModule<any>(join(__dirname, '../test/work.cjs'));
const madeAtImport = createTaskRunner({ name: 'early' });

test('runs closures and thread tasks on virtual time', async () => {
  await using environment = new TaskEnvironment({ now: new Date(0) });
  const log = [];
  madeAtImport.postDelayedTask(() => log.push(environment.now()), 1000);
  const nap = postTask(work.nap(500), { name: 'nap' });
  expect(await postTask(work.add(1, 2))).toBe(3);
  await environment.fastForwardBy(999);
  expect([log, nap.status]).toEqual([[], 'completed']);
  await environment.fastForwardBy(1);
  expect([log, await nap]).toEqual([[1000], 'nap']);
});
