// A component that shows what useTask gives it, and the means for a test to render it and to settle its tasks.
import { createElement, StrictMode, useLayoutEffect } from 'react';
import { flushSync } from 'react-dom';
import { createRoot, hydrateRoot, type Root } from 'react-dom/client';
import { renderToString } from 'react-dom/server';
import * as taskloom from 'taskloom';
import { useTask } from 'taskloom/react';

taskloom.initGlobalThreadPool({ workers: 1, spawn: () => new Worker('worker.js', { type: 'module' }) });

/** Each different text that has been committed, in order. */
const shown: string[] = [];
/** The closures that have started, by their input. */
const started: { input: unknown; signal: AbortSignal; resolve(value: unknown): void; reject(error: unknown): void }[] =
  [];

const heldTask = (input: unknown) => (context: taskloom.ClosureContext) =>
  new Promise((resolve, reject) => started.push({ input, signal: context.signal, resolve, reject }));

function View({ input, makeTask = heldTask, options }: any) {
  const { value, error, isPending } = useTask(() => makeTask(input), [input], options);
  const text = [`${input}:`, value, error && `(${(error as Error).message})`, isPending && '…']
    .filter(Boolean)
    .join(' ');
  useLayoutEffect(() => void (shown.at(-1) === text || shown.push(text)));
  return text;
}

const isStrict = location.search === '?strict';
const app = (props: object) =>
  isStrict ? createElement(StrictMode, null, createElement(View, props)) : createElement(View, props);
const container = document.body.appendChild(document.createElement('div'));
let root: Root | undefined;

async function until(isTrue: () => unknown) {
  while (!isTrue()) await new Promise((wake) => setTimeout(wake));
}

Object.assign(globalThis, {
  taskloom,
  work: taskloom.threadModule('work'),
  shown,
  started,
  until,
  settled: () => until(() => !container.textContent.endsWith('…')),
  render: (props: object) => flushSync(() => (root ??= createRoot(container)).render(app(props))),
  unmount: () => root!.unmount(),
  hydrate(props: object) {
    container.innerHTML = renderToString(app(props));
    root = hydrateRoot(container, app(props));
  },
});
