// A release, in a process of its own: a runner that does what its parent asks, and a worker if that is asked for.
const { createRequire } = require('node:module');
const { join } = require('node:path');

const { folder, queue, ...shared } = JSON.parse(process.argv[2]);
const requireReleased = createRequire(join(folder, 'package.json'));
const { ThreadPool, threadModule } = requireReleased('taskloom');
const { DurableTaskRunner, DurableWorker } = requireReleased('taskloom/durable');

const work = threadModule(require.resolve('./work.cjs'), { name: 'work' });
const runner = new DurableTaskRunner(queue, shared);
let worker;

const verbs = {
  post: (posts) =>
    Promise.all(posts.map(async ([name, args, options]) => (await runner.postTask(work[name](...args), options)).id)),
  cancel: async (id) => (await runner.get(id)).cancel(),
  status: async (id) => (await runner.get(id))?.status(),
  result: async (id) => (await runner.get(id)).result().catch(String),
  work(options) {
    const pool = new ThreadPool({ workers: 2 });
    worker = new DurableWorker(queue, { ...shared, modules: [work], pool, onError() {}, ...options });
    return worker.ready();
  },
  pause: () => runner.pause(),
  stop: () => worker.close(),
};

process.on('message', ([verb, argument]) =>
  verbs[verb](argument).then(
    (answer) => process.send({ answer }),
    (error) => process.send({ error: String(error) }),
  ),
);
process.once('disconnect', () => process.exit());
process.send('ready');
