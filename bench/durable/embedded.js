// What the embedded store costs. Usage: node bench/durable/embedded.js [pglite://FOLDER]
import { ThreadPool, threadModule } from 'taskloom';
import { DurableTaskRunner, DurableWorker } from 'taskloom/durable';

const [url = 'memory://'] = process.argv.slice(2);
const tasks = threadModule(new URL('./tasks.cjs', import.meta.url), { name: 'tasks' });
const megabytes = () => Math.round(process.memoryUsage.rss() / 2 ** 20);

const [runner, before, startedAt] = [new DurableTaskRunner('bench', { url }), megabytes(), performance.now()];
await runner.counts();
console.log(`Start: ${Math.round(performance.now() - startedAt)} ms, and ${megabytes() - before} MB more`);

const pool = new ThreadPool({ workers: 1 });
for (const [count, concurrency] of [
  [200, 1],
  [3000, 64],
]) {
  const handles = await Promise.all(Array.from({ length: count }, (_, index) => runner.postTask(tasks.echo(index))));
  const [worker, from] = [new DurableWorker('bench', { url, modules: [tasks], pool, concurrency }), performance.now()];
  await handles.at(-1).result();
  console.log(`${concurrency} at a time: ${Math.round((1000 * count) / (performance.now() - from))} tasks a second`);
  await worker.close();
}
await Promise.all([runner.close(), pool.shutdown()]);
