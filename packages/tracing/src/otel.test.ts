import { context, metrics, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { createTaskRunner, postTask, ThreadPool } from 'taskloom';
import { instrumentPool } from 'taskloom/otel';
import { TaskEnvironment } from 'taskloom/testing';
import { Gate, work } from '../test/thread-work.js';

class ManualReader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}

const nothing = () => {};
let reader: ManualReader;
let exporter: InMemorySpanExporter;
let processor: SimpleSpanProcessor;

beforeEach(() => {
  reader = new ManualReader();
  exporter = new InMemorySpanExporter();
  processor = new SimpleSpanProcessor(exporter);
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [processor] }));
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
});
afterEach(() => [metrics, trace, context].forEach((api) => api.disable()));

async function points(name: string): Promise<any[]> {
  const { resourceMetrics, errors } = await reader.collect();
  expect(errors).toEqual([]);
  const all = resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
  return all.find((metric) => metric.descriptor.name === `taskloom.${name}`)?.dataPoints ?? [];
}

const by = async (label: string, name: string) =>
  Object.fromEntries((await points(name)).map(({ attributes, value }) => [attributes[`taskloom.${label}`], value]));
const total = async (name: string) => (await points(name)).reduce((sum, { value }) => sum + value, 0);
const levels = async () => [await total('tasks.delayed'), await total('tasks.queued'), await total('tasks.active')];

const spans = () => exporter.getFinishedSpans();
const span = (name: string) => spans().find((each) => each.name === name)!;
const parentOf = (child) => spans().find((each) => each.spanContext().spanId === child.parentSpanContext?.spanId)?.name;
const inSpan = (name: string, action: () => unknown) =>
  trace.getTracer('test').startActiveSpan(name, (active) => (action(), active.end()));

describe('in virtual time', () => {
  let environment: TaskEnvironment;
  beforeEach(() => void (environment = new TaskEnvironment({ now: new Date('2030-01-01') })));
  afterEach(() => environment[Symbol.asyncDispose]());

  test('levels follow the tasks, those that were there before included', async () => {
    const runner = createTaskRunner();
    const postThree = () => [0, 0, 500].forEach((delayMs) => runner.postTask(({ sleep }) => sleep(10), { delayMs }));
    postThree();
    await environment.runUntilIdle();
    instrumentPool();
    expect(await levels()).toEqual([1, 1, 1]);
    postThree();
    expect(await levels()).toEqual([2, 3, 1]);
    await environment.fastForwardBy(500);
    expect(await levels()).toEqual([0, 1, 1]);
    await environment.fastForwardUntilNoTasksRemain();
    expect(await levels()).toEqual([0, 0, 0]);
  });

  test('a task that is retried has one span and one ending, and each of its runs is timed', async () => {
    instrumentPool(environment.pool, { spans: true });
    let attempts = 0;
    const flaky = async ({ sleep }) => {
      await sleep(1000);
      if (++attempts < 3) throw new Error(`no ${attempts}`);
    };
    postTask(flaky, { retry: { attempts: 5, backoffMs: 100 }, weight: 7 });
    await environment.fastForwardBy(1050);
    expect(await levels()).toEqual([1, 0, 0]);
    await environment.fastForwardUntilNoTasksRemain();

    expect([await levels(), await total('tasks.retried')]).toEqual([[0, 0, 0], 2]);
    expect(await by('status', 'tasks.ended')).toEqual({ completed: 1 });
    expect((await points('task.run.duration'))[0].value).toMatchObject({ count: 3, sum: 3 });
    expect(spans().map(({ duration, status }) => [duration, status.code])).toEqual([[[3, 3e8], SpanStatusCode.UNSET]]);
    expect(span('flaky').attributes).toMatchObject({ 'taskloom.task.retries': 2, 'taskloom.task.weight': 7 });
    expect(span('flaky').events.map(({ attributes }) => attributes!['exception.message'])).toEqual(['no 1', 'no 2']);
  });

  test('waits and runs are in seconds, and a delay is not a wait', async () => {
    instrumentPool();
    const runner = createTaskRunner({ name: 'disk', category: 'io', priority: 'best-effort' });
    runner.postTask(({ sleep }) => sleep(2000));
    runner.postDelayedTask(({ sleep }) => sleep(250), 1500);
    await environment.fastForwardUntilNoTasksRemain();

    const attributes = {
      'taskloom.pool': environment.pool.name,
      'taskloom.runner': 'disk',
      'taskloom.priority': 'best-effort',
      'taskloom.category': 'io',
    };
    expect(await points('task.wait.duration')).toMatchObject([{ attributes, value: { count: 2, min: 0, max: 0.5 } }]);
    expect(await points('task.run.duration')).toMatchObject([{ attributes, value: { count: 2, min: 0.25, max: 2 } }]);
    expect(spans()).toEqual([]);
  });

  test('every ending is counted, and only failures are errors in spans', async () => {
    instrumentPool(undefined, { spans: true });
    const runner = createTaskRunner();
    runner.postTask(nothing);
    runner.postTask(() => Promise.reject(new Error('no luck'))).catch(nothing);
    runner.postTask(({ sleep }) => sleep(9), { timeoutMs: 1 }).catch(nothing);
    runner.postTask(nothing).cancel();
    runner.postDelayedTask(nothing, 99);
    await environment.fastForwardBy(50);
    runner.shutdown();

    expect(await by('status', 'tasks.ended')).toEqual({
      completed: 1,
      failed: 1,
      cancelled: 1,
      'timed-out': 1,
      stopped: 1,
    });
    expect(await levels()).toEqual([0, 0, 0]);
    const errors = spans().filter(({ status }) => status.code === SpanStatusCode.ERROR);
    expect(spans()).toHaveLength(5);
    expect(errors.map(({ attributes }) => attributes['taskloom.status'])).toEqual(['failed', 'timed-out']);
    expect(errors[0].events[0].attributes!['exception.message']).toBe('no luck');
  });

  test('a change of name or priority leaves no count behind', async () => {
    instrumentPool();
    const runner = createTaskRunner({ name: 'before' });
    runner.postTask(({ sleep }) => sleep(1));
    runner.name = 'after';
    runner.updatePriority('user-blocking');
    await environment.runUntilIdle();
    expect(await by('runner', 'tasks.queued')).toEqual({ before: 0, after: 0 });
    expect(await by('priority', 'tasks.active')).toEqual({ 'user-visible': 0, 'user-blocking': 1 });
  });

  test('the number of series is bounded, and no task is left out', async () => {
    instrumentPool();
    for (let n = 0; n < 1000; n++) createTaskRunner({ name: `user ${n}`, category: `${n}` }).postTask(nothing);
    await environment.runUntilIdle();
    expect(await points('tasks.ended')).toHaveLength(101);
    expect(await by('runner', 'tasks.ended')).toMatchObject({ 'user 99': 1, _other: 900 });
  });

  test("a closure's span is its poster's child, and is active across its awaits", async () => {
    instrumentPool(undefined, { spans: true });
    const runner = createTaskRunner();
    for (const name of ['a', 'b']) {
      const task = async ({ sleep }) => (await sleep(2000), inSpan(`query ${name}`, nothing));
      inSpan(`request ${name}`, () => runner.postTask(task, { name }));
    }
    runner.postTask(nothing, { name: 'orphan' });
    await environment.fastForwardUntilNoTasksRemain();

    const parents = ['a', 'query a', 'b', 'query b', 'orphan'].map((name) => parentOf(span(name)));
    expect(parents).toEqual(['request a', 'a', 'request b', 'b', undefined]);
    expect(span('b').startTime).toEqual([Date.parse('2030-01-01') / 1000 + 2, 0]);
    expect(span('b').duration).toEqual([2, 0]);
    expect(span('b').attributes['taskloom.task.wait.duration']).toBe(2);
  });

  test('a closure that returns the handle of its own sequence ends its span with that task', async () => {
    instrumentPool(undefined, { spans: true });
    const runner = createTaskRunner();
    runner.postTask(() => runner.postTask(nothing, { name: 'inner' }), { name: 'outer' });
    await environment.runUntilIdle();
    expect(span('outer').attributes['taskloom.status']).toBe('completed');
    expect(parentOf(span('inner'))).toBe('outer');
  });

  test('disposing ends the open spans and the reports', async () => {
    const instrumentation = instrumentPool(undefined, { spans: true });
    postTask(({ sleep }) => sleep(10), { name: 'open' });
    await environment.runUntilIdle();
    instrumentation[Symbol.dispose]();
    instrumentation[Symbol.dispose]();
    postTask(nothing);
    await environment.fastForwardUntilNoTasksRemain();

    expect(spans()).toMatchObject([{ name: 'open', attributes: { 'taskloom.status': 'running' } }]);
    expect(await points('tasks.ended')).toEqual([]);
    expect(await points('tasks.active')).toEqual([]);
  });

  test('wrong arguments are named', () => {
    expect(() => instrumentPool({ spans: true } as any)).toThrow('pool must be a ThreadPool, but got an object');
    expect(() => instrumentPool(undefined, { spans: 1 as any })).toThrow('spans must be true or false, but got 1');
  });
});

describe('on real threads', () => {
  let pool: ThreadPool;
  let errors: unknown[];
  beforeEach(() => {
    errors = [];
    pool = new ThreadPool({ name: 'real', workers: 1, onError: (error) => errors.push(error) });
    instrumentPool(pool, { spans: true });
  });
  afterEach(() => pool.shutdown());

  test('a scrape sees the thread and what it runs', async () => {
    const gate = new Gate();
    const handles = [pool.postTask(work.hold(gate.words)), pool.postTask(work.whereAmI())];
    await gate.reached();
    const seen = [await by('pool', 'threads'), await levels()];
    gate.open();
    await Promise.all(handles);

    expect(seen).toEqual([{ real: 1 }, [0, 1, 1]]);
    expect(await levels()).toEqual([0, 0, 0]);
    expect(await points('task.run.duration')).toMatchObject([{ value: { count: 2 } }]);
  });

  test("a thread task and its reply are their poster's children, and the reply links to the task", async () => {
    const runner = createTaskRunner({ pool });
    const replies: Promise<void>[] = [];
    let threadId;
    for (const name of ['a', 'b']) {
      const onOutcome = (outcome) => void (threadId = outcome.value);
      inSpan(`request ${name}`, () =>
        replies.push(runner.postTaskAndReplyWithResult(work.whereAmI(), onOutcome, runner, { name }).done),
      );
    }
    await Promise.all(replies);
    await pool.shutdown();

    for (const name of ['a', 'b']) {
      expect([span(name), span(`${name} (reply)`)].map(parentOf)).toEqual([`request ${name}`, `request ${name}`]);
      expect(span(`${name} (reply)`).links).toMatchObject([{ context: span(name).spanContext() }]);
      expect(span(name).attributes['thread.id']).toBe(threadId);
    }
  });

  test("every run of a repeating thread task is its poster's child", async () => {
    const runner = createTaskRunner({ pool });
    inSpan('setup', () => runner.postRepeatingTask(work.whereAmI(), 1, { name: 'poll' }));
    const polls = () => spans().filter(({ name }) => name === 'poll');
    while (polls().length < 3) await pool.postTask(nothing, { delayMs: 2 });
    expect(new Set(polls().map(parentOf))).toEqual(new Set(['setup']));
  });

  test('a span processor that throws is reported, and fails no task', async () => {
    processor.onStart = () => {
      throw new Error('faulty');
    };
    expect(await Promise.all([pool.postTask(() => 7), pool.postTask(work.whereAmI())])).toEqual([
      7,
      expect.any(Number),
    ]);
    await pool.shutdown();
    expect(errors).toContainEqual(new Error('faulty'));
  });
});
