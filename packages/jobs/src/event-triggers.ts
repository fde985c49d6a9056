import { checkSource, checkString, onAbort, openSource, wrongArgument } from '#core';
import type { Trigger } from './job-types.js';

/** An iterable that always has an item ready would otherwise keep the event loop, and so its own job, from running. */
const MAX_PULLS_PER_TURN = 256;

/** How to add and remove a listener, in the order tried. */
const LISTENER_METHODS = [
  ['on', 'off'],
  ['addListener', 'removeListener'],
  ['addEventListener', 'removeEventListener'],
] as const;

type Listenable<E> = Record<string, (name: string | symbol, listener: (event: E) => void) => unknown>;

/** Fires for each item. It is not pulled in a pause or while a 'queue-all' backlog is full, and is closed at the stop. */
export function onEvent<E>(source: AsyncIterable<E>): Trigger<E>;
/** Fires for each event of an EventTarget, or with the first argument of each event of an EventEmitter. */
export function onEvent<E>(source: object, eventName: string | symbol): Trigger<E>;
export function onEvent<E>(source: object, eventName?: string | symbol): Trigger<E> {
  return eventName === undefined
    ? onItems(source as AsyncIterable<E>)
    : onEmitted(
        source as Listenable<E>,
        typeof eventName === 'symbol' ? eventName : checkString('eventName', eventName),
      );
}

function onEmitted<E>(source: Listenable<E>, eventName: string | symbol): Trigger<E> {
  const methods = LISTENER_METHODS.find((pair) => pair.every((name) => typeof source?.[name] === 'function'));
  if (methods === undefined) throw wrongArgument('source', 'an EventEmitter or an EventTarget', source);
  const [add, remove] = methods;
  return {
    start(fire, { signal }) {
      if (signal.aborted) return;
      const listener = (event: E): void => fire(event);
      source[add](eventName, listener);
      onAbort(signal, () => source[remove](eventName, listener));
    },
  };
}

function onItems<E>(source: AsyncIterable<E>): Trigger<E> {
  checkSource('source', source, 'an async iterable, or be followed by the name of an event');
  return {
    identity: source,
    outlastsPause: true,
    async start(fire, { pool, signal, waitForRoom }) {
      if (signal.aborted) return;
      const { errors, host } = pool.core;
      const reader = openSource(source);
      const unsubscribe = onAbort(signal, () => void reader.close().catch((error) => errors.report(error, undefined)));
      try {
        for (let pulls = 1; !signal.aborted; pulls++) {
          const item = await reader.read();
          if (item.done) return;
          fire(item.value);
          if (pulls % MAX_PULLS_PER_TURN === 0) await new Promise<void>((resolve) => host.nextTurn(resolve));
          await waitForRoom?.();
        }
      } finally {
        unsubscribe();
      }
    },
  };
}
