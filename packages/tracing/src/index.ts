/// <reference lib="esnext.disposable" preserve="true" />
/**
 * Records what a pool does, as a timeline for Perfetto or Chrome's DevTools.
 * @module taskloom/tracing
 */
export { startTracing, type Trace, type Tracing, type TracingOptions } from './tracing.js';
export type { TraceEvent } from './trace-events.js';
