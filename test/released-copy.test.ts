// A dependency may hold a release while the app has today's build.
import { cpSync } from 'node:fs';
import { describeEachRelease } from './support/releases.js';
import { printed, ScratchApp } from './support/scratch-app.js';

const WORK = `
  const { currentTask, transfer } = require('taskloom');
  exports.describe = (value) => \`\${currentTask().name} \${value.n} \${require('node:worker_threads').isMainThread}\`;
  exports.moves = () => transfer((exports.kept = new ArrayBuffer(8)), [exports.kept]);
  exports.keptBytes = () => exports.kept.byteLength;`;

const ENTRY = `
  const taskloom = require('taskloom');
  module.exports = { ...taskloom, work: taskloom.threadModule(require.resolve('./work.cjs')) };`;

describeEachRelease('beside the release', ({ version, folder }) => {
  let app: ScratchApp;
  beforeAll(() => {
    app = new ScratchApp({
      'own.cjs': ENTRY,
      'work.cjs': WORK,
      'node_modules/library/index.js': ENTRY,
      'node_modules/library/work.cjs': WORK,
    }).withTaskloom();
    cpSync(folder, app.path('node_modules/library/node_modules/taskloom'), { recursive: true });
  });

  describe.each([
    ['the release first', "const old = require('library'), now = require('./own.cjs');"],
    ['today’s first', "const now = require('./own.cjs'), old = require('library');"],
  ])('%s', (_, loading) => {
    const run = (body: string) => app.node(['-e', `${loading} (async () => { ${body} })()`]);

    test('each one’s tasks run, on a pool of its own', async () => {
      const body = `
      for (const each of [old, now, old]) {
        const runner = each.createTaskRunner();
        console.log(await runner.postTask(() => 'closure'), await runner.postTask(each.work.describe({ n: 1 })));
        console.log(await each.currentThreadRunner().postTask(() => each.currentTask().runner.name));
      }
      await old.shutdownGlobalThreadPool();
      console.log(await now.postTask(now.work.describe({ n: 2 })), now.getGlobalThreadPool().stats().ended.completed);`;
      const round = ['closure describe 1 false', 'current-thread'];
      expect(await run(body)).toEqual(printed(...round, ...round, ...round, 'describe 2 false 4'));
    });

    test('each knows the other’s errors', async () => {
      const body = `
      for (const each of [old, now]) {
        const error = await each.postTask(each.work.absent()).catch((error) => error);
        console.log(error.code, error instanceof old.TaskloomError, error instanceof now.TaskloomError);
      }`;
      expect(await run(body)).toEqual(printed('ERR_NOT_FOUND true true', 'ERR_NOT_FOUND true true'));
    });

    test('each runs the other’s thread tasks, and awaits the other’s handles', async () => {
      const body = `
      for (const [one, other] of [[old, now], [now, old]]) {
        const runner = new one.SingleThreadTaskRunner();
        console.log(await runner.postTask(other.work.describe({ n: 3 })));
        console.log((await runner.postTask(other.work.moves())).byteLength, await runner.postTask(other.work.keptBytes()));
        console.log(await runner.postTask(() => other.postTask(() => 'nested')));
        await runner.stop();
      }`;
      const round = ['describe 3 false', '8 0', 'nested'];
      expect(await run(body)).toEqual(printed(...round, ...round));
    });

    test('neither takes the other’s pool or runner for its own', async () => {
      const body = `
      for (const [one, other] of [[now, old], [old, now]]) {
        const uses = [
          () => one.createTaskRunner({ pool: other.getGlobalThreadPool() }),
          () => one.bindPostTask(other.createTaskRunner(), () => {}),
        ];
        for (const use of uses) try { use(); } catch (error) { console.log(error.message); }
      }`;
      const which = version === '0.1' ? '' : ' from this version of taskloom';
      expect(await run(body)).toEqual(
        printed(
          'pool must be a ThreadPool from this version of taskloom, but got an object',
          'runner must be a task runner from this version of taskloom, but got an object',
          `pool must be a ThreadPool${which}, but got an object`,
          `runner must be a task runner${which}, but got an object`,
        ),
      );
    });
  });
});
