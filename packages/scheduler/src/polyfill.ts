/**
 * Sets the globals `scheduler`, `TaskController`, `TaskSignal` and `TaskPriorityChangeEvent` where they are missing.
 * @module taskloom/scheduler/polyfill
 */
import { scheduler, TaskController, TaskPriorityChangeEvent, TaskSignal } from 'taskloom/scheduler';

/** On a page, an element whose id is the name answers to it until there is such a global. */
function isMissing(target: object, name: string): boolean {
  const value = Reflect.get(target, name) as { nodeType?: number } | undefined;
  return value == null || (value.nodeType !== undefined && !Object.hasOwn(target, name));
}

function supply(target: object, members: object): void {
  for (const [name, value] of Object.entries(members)) {
    if (isMissing(target, name)) Object.defineProperty(target, name, { value, writable: true, configurable: true });
  }
}

supply(globalThis, { scheduler, TaskController, TaskSignal, TaskPriorityChangeEvent });

// Older versions of Chrome have postTask but no yield. An app's own global of this name is left alone.
if (typeof globalThis.scheduler.postTask === 'function') supply(globalThis.scheduler, { yield: scheduler.yield });
