import { BOUND_CALLBACK } from '../../../runners/bind-post-task.js';
import { postTargetOf } from '../../../runners/post-target.js';
import { internalKey } from '../../../task/shared-state.js';

/** Marks the UI runner and the IO runner. */
export const NAMED_RUNNER = /* @__PURE__ */ internalKey('named-runner');

export const isCallback = (value: object): boolean => typeof value === 'function' && BOUND_CALLBACK in value;

export const isCallbackOrRunner = (value: object): boolean => isCallback(value) || postTargetOf(value) !== undefined;

/** Whether a callback or a runner of this thread is among the values, at any depth. It runs no object's getter. */
export function holdsWhatLivesHere(values: readonly unknown[]): boolean {
  const found = new Set<object>();
  const add = (value: unknown): unknown => Object(value) === value && found.add(value as object);
  values.forEach(add);
  for (const value of found) {
    try {
      if (isCallbackOrRunner(value)) return true;
      if (ArrayBuffer.isView(value) || typeof value === 'function') continue;
      if (Array.isArray(value)) Object.values(value).forEach(add);
      else if (value instanceof Map || value instanceof Set)
        value.forEach((item: unknown, key: unknown) => (add(key), add(item)));
      else for (const key of Object.getOwnPropertyNames(value)) add(Object.getOwnPropertyDescriptor(value, key)!.value);
    } catch {
      // A proxy that throws. It cannot cross, which the encoder will say.
    }
  }
  return false;
}
