import { ThreadPool, type ThreadPoolOptions } from 'taskloom';
import { createPool, fixture, until } from '../../../test/threads/rig.js';

const asks = fixture('asks');

function listeningPool(options: ThreadPoolOptions) {
  const heard: [task: string | undefined, stream: string, text: string][] = [];
  return {
    heard,
    ...createPool({ onOutput: (each) => heard.push([each.task?.name, each.stream, each.text]), ...options }),
  };
}

describe.each(['thread', 'process'] as const)('onOutput, with isolation %j,', (isolation) => {
  test.each([1, 3])("gets each task's output before its result, with %i on a worker", async (tasksPerThread) => {
    const { pool, heard } = listeningPool({ isolation, tasksPerThread });
    const own = ['a', 'b', 'c'].map(async (name) => {
      await pool.postTask(asks.log(name, 2), { name });
      return heard.filter(([task]) => task === name).map(([, stream, text]) => `${stream} ${text}`);
    });
    expect(await Promise.all(own)).toEqual(
      ['a', 'b', 'c'].map((name) => [`stdout ${name}\n`, `stdout ${name}\n`, `stderr ${name}!\n`]),
    );
  });

  test('gets whole characters, and what no task wrote', async () => {
    const { pool, heard } = listeningPool({ isolation, setUpThread: asks.writeBytes('é日😀') });
    await pool.postTask(asks.logLater('later'));
    await until(() => heard.length === 4);
    expect(heard).toEqual(['é', '日', '😀', 'later\n'].map((text) => [undefined, 'stdout', text]));
  });
});

test("onOutput gets what bypasses a child's streams", async () => {
  const { pool, heard } = listeningPool({ isolation: 'process' });
  await pool.postTask(asks.writeAround());
  await until(() => heard.length === 2);
  expect(heard.sort()).toEqual([
    [undefined, 'stderr', 'program\n'],
    [undefined, 'stdout', 'descriptor\n'],
  ]);
});

test('G9 an onOutput that throws is reported, and the task goes on', async () => {
  const { pool, reports } = createPool({ onOutput: ({ text }) => JSON.parse(text) });
  await pool.postTask(asks.log('1'));
  await until(() => reports.length > 0);
  expect(reports.map(({ error }) => error.name)).toEqual(['SyntaxError']);
});

test.each<[object, string]>([
  [{ onOutput: true }, 'onOutput must be a function'],
  [{ execArgv: '--no-warnings' }, 'execArgv must be an array of flags'],
  [{ execArgv: [5] }, 'execArgv[0] must be a string'],
  [{ execArgv: ['--no-warnings', '--expose-gc'] }, `"--expose-gc": a thread cannot take that flag`],
  [{ execArgv: ['--max-old-space-size=64'] }, 'or use resourceLimits'],
  [{ execArgv: ['--title', 'mine'] }, `"--title mine": a thread cannot take that flag`],
  [{ execArgv: ['--env-file=.env'] }, 'a thread cannot take that flag'],
  [{ execArgv: ['--conditions dev'] }, 'write each flag as an item of its own'],
  [{ execArgv: ['conditions=dev'] }, 'write each flag as an item of its own'],
  [{ execArgv: ['–conditions=dev'] }, 'write each flag as an item of its own'],
  [{ execArgv: [''] }, 'write each flag as an item of its own'],
  [{ execArgv: ['--conditions'] }, '--conditions requires an argument'],
  [{ execArgv: ['--no-warnings', 'app.js'], isolation: 'process' }, 'would take the last word for a script'],
  [{ execArgv: ['-e', '1'], isolation: 'process' }, 'a worker would not run its tasks'],
  [{ execArgv: ['--no-warnings'], spawn: () => ({}) }, 'execArgv cannot be used with spawn'],
])('G1 a pool refuses %j by name', (options, message) => {
  expect(() => new ThreadPool(options)).toThrow(message);
});
