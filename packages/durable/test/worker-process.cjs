// A worker in a process of its own. It closes when its parent says so, or goes away.
const { threadModule } = require('taskloom');
const { DurableWorker } = require('taskloom/durable');

const { queue, ...options } = JSON.parse(process.argv[2]);
const work = threadModule(require.resolve('./work.cjs'), { name: 'work' });
const worker = new DurableWorker(queue, { ...options, modules: [work] });

process.once('disconnect', () => worker.close({ timeoutMs: 1000 }).then(() => console.log('closed')));
worker.ready().then(
  () => process.send('ready'),
  () => process.send('ready'),
);
