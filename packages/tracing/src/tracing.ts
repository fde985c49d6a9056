import { checkLimit, checkOptions, checkPool, optional, type OptionNames } from '#core';
import { getGlobalThreadPool, type ThreadPool } from 'taskloom';
import { Recorder } from './recorder.js';
import { type TraceEvent, toTraceEvents } from './trace-events.js';

/** The options of {@link startTracing}. */
export interface TracingOptions {
  /** The most events that the trace may hold, at four a task. Beyond that the oldest go. Default 500,000. */
  maxEvents?: number;
}

const OPTIONS: OptionNames<TracingOptions> = { maxEvents: 'limit bufferSize' };

/** Trace Event JSON: save `JSON.stringify(trace)` to a file, and open that in Perfetto or Chrome's DevTools. */
export interface Trace {
  /** In order of time. */
  traceEvents: TraceEvent[];
  /** Notes on the trace as a whole. */
  otherData: {
    /** The wall-clock time from which events are counted, in ISO 8601. */
    startedAt: string;
    /** Whether the beginning was dropped to keep within `maxEvents`. */
    truncated: boolean;
  };
}

/** A recording under way. */
export interface Tracing {
  /** Ends the recording and returns it. A later call returns the same trace. */
  stop(): Trace;
}

/**
 * Starts to record a pool, by default the global one: a track for each thread, a slice for each run, and
 * arrows from a post to its run and on to its reply. It records no arguments, results or errors.
 */
export function startTracing(pool?: ThreadPool, options: TracingOptions = {}): Tracing {
  const maxEvents = optional('maxEvents', checkOptions('options', options, OPTIONS).maxEvents, checkLimit) ?? 500_000;
  const { core } = optional('pool', pool, checkPool) ?? getGlobalThreadPool();
  const startedAt = new Date(core.host.wallClock()).toISOString();
  const recorder = new Recorder(core, maxEvents);
  const subscription = core.addInstrument(recorder);
  let trace: Trace | undefined;

  function finish(): Trace {
    core.collect();
    subscription[Symbol.dispose]();
    let { marks, truncated } = recorder.finish();
    // How many events a mark makes depends on the others, since an arrow needs both of its ends.
    for (;;) {
      const traceEvents = toTraceEvents(core.settings.name, marks);
      if (traceEvents.length <= maxEvents) return { traceEvents, otherData: { startedAt, truncated } };
      marks = marks.slice(Math.ceil(marks.length * (1 - maxEvents / traceEvents.length)));
      truncated = true;
    }
  }

  return { stop: () => (trace ??= finish()) };
}
