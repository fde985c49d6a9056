/// <reference lib="esnext.disposable" preserve="true" />
/**
 * Reports a pool to OpenTelemetry. Needs the package `@opentelemetry/api`.
 * @module taskloom/otel
 */
import { checkBoolean, checkOptions, checkPool, optional, type OptionNames } from '#core';
import { getGlobalThreadPool, type ThreadPool } from 'taskloom';
import { PoolMetrics } from './otel/pool-metrics.js';
import { TaskSpans } from './otel/task-spans.js';

/** The options of {@link instrumentPool}. */
export interface InstrumentOptions {
  /** Also makes a span for each task, as a child of the span that was active at its post. Default false. */
  spans?: boolean;
}

const OPTIONS: OptionNames<InstrumentOptions> = { spans: 'traces tracing' };

/**
 * Reports the metrics of a pool, by default the global one, until the result is disposed. Register the
 * global MeterProvider first: OpenTelemetry discards the metrics of a meter that was made before it.
 */
export function instrumentPool(pool?: ThreadPool, options: InstrumentOptions = {}): Disposable {
  const spans = optional('spans', checkOptions('options', options, OPTIONS).spans, checkBoolean) ?? false;
  const target = optional('pool', pool, checkPool) ?? getGlobalThreadPool();
  target.core.collect();
  const instruments = [new PoolMetrics(target), ...(spans ? [new TaskSpans(target.core)] : [])];
  const parts = [...instruments.map((instrument) => target.core.addInstrument(instrument)), ...instruments];
  return {
    [Symbol.dispose]() {
      for (const part of parts.splice(0)) part[Symbol.dispose]();
    },
  };
}
