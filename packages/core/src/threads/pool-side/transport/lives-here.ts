import { BOUND_CALLBACK } from '../../../runners/bound-callback.js';
import { postTargetOf } from '../../../runners/post-target.js';
import { internalKey } from '../../../task/shared-state.js';
import { Remote } from '../../wire/parcel.js';

/** Marks the UI runner and the IO runner. */
export const NAMED_RUNNER = /* @__PURE__ */ internalKey('named-runner');

/** The key under which a bound call or a streamed source gives its Answerer. */
export const ANSWERER = /* @__PURE__ */ internalKey('answerer');

/** Which kind of reference crosses in place of `value`. Undefined for a value that is copied. */
export function remoteKindOf(value: object): Remote | undefined {
  const isFunction = typeof value === 'function';
  if (ANSWERER in value) return isFunction ? Remote.Call : Remote.Source;
  if (isFunction && BOUND_CALLBACK in value) return Remote.Callback;
  return postTargetOf(value) === undefined ? undefined : Remote.Runner;
}

/** Whether `isWanted` holds for an object among the values, at any depth. It runs no object's getter. */
export function holds(values: readonly unknown[], isWanted: (value: object) => boolean): boolean {
  const found = new Set<object>();
  const add = (value: unknown): unknown => Object(value) === value && found.add(value as object);
  values.forEach(add);
  for (const value of found) {
    try {
      if (isWanted(value)) return true;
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

/** Whether a callback, a source or a runner of this thread is among the values. */
export const holdsWhatLivesHere = (values: readonly unknown[]): boolean =>
  holds(values, (value) => remoteKindOf(value) !== undefined);
