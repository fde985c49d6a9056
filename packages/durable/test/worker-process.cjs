// A worker in a process of its own. It closes when its parent says so, or goes away.
const { ThreadPool, threadModule } = require('taskloom');
const { DurableWorker } = require('taskloom/durable');

const { queue, workers, isReadyAtOnce, asService, ...options } = JSON.parse(process.argv[2]);
const work = threadModule(require.resolve('./work.cjs'), { name: 'work' });
const code = asService ? { services: { work: require('./work.cjs') } } : { modules: [work] };
const worker = new DurableWorker(queue, { ...options, ...code, pool: workers && new ThreadPool({ workers }) });

process.once('disconnect', () => worker.close({ timeoutMs: 1000 }).then(() => console.log('closed')));
(isReadyAtOnce ? Promise.resolve() : worker.ready()).then(
  () => process.send('ready'),
  () => process.send('ready'),
);
