import { wrongArgument } from '../task/argument-checks.js';
import { shared } from '../task/shared-state.js';

/**
 * Marks an argument, a result or a streamed item whose buffers move instead of being copied, and returns
 * it. The buffers may be anywhere inside the value. They are detached when the value is sent, which uses
 * the mark up.
 */
export function transfer<T>(value: T, transferables: readonly object[]): T {
  if (typeof value !== 'object' || value === null) throw wrongArgument('value', 'an object', value);
  if (!Array.isArray(transferables)) throw wrongArgument('transferables', 'an array', transferables);
  for (const each of transferables) {
    if (typeof each === 'object' && each !== null && !ArrayBuffer.isView(each)) continue;
    throw wrongArgument('Each of transferables', "an ArrayBuffer, such as a typed array's `buffer`, or a port", each);
  }
  (shared.transfers ??= new WeakMap()).set(value, [...transferables]);
  return value;
}
