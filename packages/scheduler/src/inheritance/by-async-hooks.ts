// A task's state passes to its promise reactions and microtasks, but not to the timers and I/O callbacks that it sets
// up. AsyncLocalStorage would pass it to both.
import { AsyncResource, createHook, executionAsyncResource } from 'node:async_hooks';
import type { Inheritance, SchedulingState } from '../scheduling-state.js';
import { inheritance as byMicrotasks } from './by-microtasks.js';

const STATE = Symbol('taskloom.schedulingState');

type Carrier = { [STATE]?: SchedulingState };

const current = (): SchedulingState | undefined => (executionAsyncResource() as Carrier)[STATE];

function byAsyncHooks(): Inheritance {
  const hook = createHook({
    init(_id, type, _trigger, resource: Carrier) {
      const state = type === 'PROMISE' || type === 'Microtask' ? current() : undefined;
      if (state !== undefined) resource[STATE] = state;
    },
  });

  // The hook slows every promise of the process, so it is on only while some code could still inherit a state.
  let liveStates = 0;
  const collected = new FinalizationRegistry(() => --liveStates === 0 && hook.disable());

  return {
    current,
    run(state, callback) {
      if (liveStates++ === 0) hook.enable();
      collected.register(state, undefined);
      const scope: AsyncResource & Carrier = new AsyncResource('taskloom');
      scope[STATE] = state;
      return scope.runInAsyncScope(callback);
    },
    resume() {},
    end() {},
  };
}

/** Bun and Deno have the module, but not all of its hooks. */
export const inheritance: Inheritance = process.versions.bun || process.versions.deno ? byMicrotasks : byAsyncHooks();
