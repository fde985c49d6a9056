// Serves a pool's metrics for Prometheus, and prints a scrape. With --serve it keeps working until Ctrl-C.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { metrics } from '@opentelemetry/api';
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import { createTaskRunner, initGlobalThreadPool, threadModule } from 'taskloom';
import { instrumentPool } from 'taskloom/otel';

const { countPrimes } = threadModule<typeof import('../basics/primes.js')>(
  new URL('../basics/primes.js', import.meta.url),
);

// The provider comes first. After that, one call reports everything that the pool does.
const exporter = new PrometheusExporter({ preventServerStart: true, withoutScopeInfo: true });
metrics.setGlobalMeterProvider(new MeterProvider({ readers: [exporter] }));
instrumentPool(initGlobalThreadPool({ name: 'shop' }));

const server = createServer((request, response) => exporter.getMetricsRequestHandler(request, response));
await once(server.listen(Number(process.env.PORT ?? 0), '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/metrics`;

const reports = createTaskRunner({ name: 'reports', priority: 'best-effort', category: 'math' });
await Promise.allSettled([1e6, 2e6, 3e6, -1].map((limit) => reports.postTask(countPrimes(limit))));

const scrape = await (await fetch(url)).text();
console.log(`GET ${url}, without the comments and the histograms' buckets:`);
for (const line of scrape.split('\n')) if (/^taskloom_(?!\w+_bucket)/.test(line)) console.log(line);

if (process.argv.includes('--serve')) reports.postRepeatingTask(countPrimes(1e6), 100);
else server.close();
