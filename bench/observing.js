// npm run bench:observing
// What it costs a task to be observed, traced or measured. Prints the table of docs/observing.md.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { createTaskRunner, ThreadPool, threadModule } from 'taskloom';
import { check, quantile, timed, times } from './measure.js';

const TASKS = 10_000;
const WARM_UPS = 6;
const ROUNDS = 9;

async function withSdk(pool, spans) {
  const { context, metrics, trace } = await import('@opentelemetry/api');
  const { AsyncLocalStorageContextManager } = await import('@opentelemetry/context-async-hooks');
  const { PrometheusExporter } = await import('@opentelemetry/exporter-prometheus');
  const { MeterProvider } = await import('@opentelemetry/sdk-metrics');
  const { BasicTracerProvider } = await import('@opentelemetry/sdk-trace-base');
  const { instrumentPool } = await import('taskloom/otel');
  const reader = new PrometheusExporter({ preventServerStart: true });
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  let ended = 0;
  if (spans) {
    trace.setGlobalTracerProvider(
      new BasicTracerProvider({ spanProcessors: [{ onStart() {}, onEnd: () => ended++ }] }),
    );
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  }
  instrumentPool(pool, { spans });
  return async () => {
    if (spans) return ended;
    const [scope] = (await reader.collect()).resourceMetrics.scopeMetrics;
    const { dataPoints } = scope.metrics.find(({ descriptor }) => descriptor.name === 'taskloom.tasks.ended');
    return dataPoints.reduce((sum, { value }) => sum + value, 0);
  };
}

/** Each switches something on, and returns a function that says how many tasks it has seen. That is not timed. */
const setups = {
  Nothing: (pool) => () => pool.stats().ended.completed,
  '`pool.observe`': (pool) => {
    let seen = 0;
    pool.observe(({ status }) => status === 'completed' && seen++);
    return () => seen;
  },
  Tracing: async (pool) => {
    const { startTracing } = await import('taskloom/tracing');
    let seen = 0;
    let tracing = startTracing(pool);
    return () => {
      seen += tracing.stop().traceEvents.filter(({ args }) => args.status === 'completed').length;
      tracing = startTracing(pool);
      return seen;
    };
  },
  Metrics: (pool) => withSdk(pool, false),
  'Metrics and spans': (pool) => withSdk(pool, true),
};

/** One setup has a process to itself, since the compiler learns from every instrument that it meets. */
async function serveRounds(name) {
  const { double } = threadModule(new URL('threads/work.cjs', import.meta.url));
  const pool = new ThreadPool();
  const sequence = createTaskRunner({ pool });
  const countSeen = await setups[name](pool);
  let posted = 0;

  async function measure(post) {
    const { cpu } = await timed(1000 / TASKS, () => Promise.all(times(TASKS, post)));
    check((await countSeen()) === (posted += TASKS), `${name} missed some tasks`);
    return cpu;
  }

  process.on('message', async () => {
    process.send([
      await measure((n) => sequence.postTask(() => 2 * n)),
      await measure((n) => pool.postTask(double(n))),
    ]);
  });
  process.send('ready');
}

/** Rounds are interleaved, so that a slow spell of the machine falls on every setup. */
async function compare() {
  const rows = [];
  for (const name of Object.keys(setups)) {
    const child = fork(fileURLToPath(import.meta.url), [name]);
    child.on('exit', (code) => code === 0 || process.exit(1));
    await once(child, 'message');
    rows.push({ name, child, samples: [] });
  }
  for (let round = -WARM_UPS; round < ROUNDS; round++) {
    for (const { child, samples } of rows) {
      child.send('round');
      const [sample] = await once(child, 'message');
      if (round >= 0) samples.push(sample);
    }
  }

  console.log(
    `Microseconds of CPU a task, over all threads: the median of ${ROUNDS} bursts of ${TASKS} trivial tasks, each awaited.\n`,
  );
  console.log('| Switched on | Closure | Thread task |\n| --- | ---: | ---: |');
  for (const { name, child, samples } of rows) {
    const median = (column) =>
      quantile(
        samples.map((sample) => sample[column]),
        0.5,
      ).toFixed(2);
    console.log(`| ${name} | ${median(0)} | ${median(1)} |`);
    child.disconnect();
  }
}

await (process.send === undefined ? compare() : serveRounds(process.argv[2]));
