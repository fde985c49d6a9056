// A dispatcher in a process of its own. With `dieAt`, it kills itself at that step: a step is the moment
// before or after a write to the table or a post to the queue.
const { Pool } = require('pg');
const { createTaskRunner, threadModule } = require('taskloom');
const { DurableTaskRunner, ScheduleStore } = require('taskloom/durable');

const { databaseUrl, queue, url, dieAt, ...options } = JSON.parse(process.argv[2]);
let steps = 0;
const step = () => ++steps === dieAt && process.kill(process.pid, 'SIGKILL');
const betweenSteps = async (action) => {
  step();
  const result = await action();
  step();
  return result;
};

const pool = new Pool({ connectionString: databaseUrl, max: 2 });
const database = {
  query: (sql, values) => (/^UPDATE/.test(sql) ? betweenSteps(() => pool.query(sql, values)) : pool.query(sql, values)),
};
const runner = queue ? new DurableTaskRunner(queue, { url }) : createTaskRunner();
if (queue) {
  const postTask = runner.postTask.bind(runner);
  runner.postTask = (...args) => betweenSteps(() => postTask(...args));
}

process.once('disconnect', () => process.exit());
ScheduleStore.open(database).then((store) => {
  const work = threadModule(require.resolve('./work.cjs'), { name: 'work' });
  process.send('ready', () => store.dispatch({ runner, modules: [work], pollMs: 20, ...options }));
});
