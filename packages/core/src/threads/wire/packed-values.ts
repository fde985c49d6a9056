import type { ThreadPlatform } from '../../host/thread-host.js';
import { shared } from '../../task/shared-state.js';

/** What structured cloning would lose or refuse. */
export const enum Special {
  Buffer,
  Callback,
  Runner,
}

/** Names a bound callback or a runner that stays on the pool's thread. */
export type Reference = [kind: Special.Callback | Special.Runner, id: number];

/** How one end of a channel turns callbacks and runners into references and back. */
export interface References {
  toReference(value: object): Reference | undefined;
  fromReference(reference: Reference): unknown;
}

/** Says that `values[index]`, or its field `key`, is to be rebuilt. */
type Patch = [index: number, key: string | undefined, special: Reference | [kind: Special.Buffer]];

export type PackedValues = [values: unknown[], patches?: Patch[]];

const isReferenceType = (value: unknown): value is object =>
  (typeof value === 'object' && value !== null) || typeof value === 'function';

/** From any realm, such as the sandbox of a test runner. */
function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return typeof value === 'object' && (prototype === null || Object.getPrototypeOf(prototype) === null);
}

/**
 * Prepares values for a message (G16), and adds what they are marked to move to `transferables`. It looks at each
 * value and at the fields of a plain object, as in `{ onProgress }`, and leaves the rest to structured cloning.
 */
export function packValues(
  values: readonly unknown[],
  platform: ThreadPlatform,
  references: References,
  transferables: Set<object>,
): PackedValues {
  const packed = [...values];
  const patches: Patch[] = [];
  const takeMarks = (value: object): void => shared.transfers?.get(value)?.forEach((each) => transferables.add(each));

  values.forEach((value, index) => {
    if (!isReferenceType(value)) return;
    takeMarks(value);
    if (platform.isBuffer(value)) return void patches.push([index, undefined, [Special.Buffer]]);
    const reference = references.toReference(value);
    if (reference !== undefined) {
      packed[index] = undefined;
      return void patches.push([index, undefined, reference]);
    }
    if (platform.isProxy(value) || !isPlainObject(value)) return;
    for (const [key, field] of Object.entries(value)) {
      if (!isReferenceType(field)) continue;
      takeMarks(field);
      const inner = references.toReference(field);
      if (inner === undefined) continue;
      packed[index] = { ...(packed[index] as object), [key]: undefined };
      patches.push([index, key, inner]);
    }
  });
  return patches.length === 0 ? [packed] : [packed, patches];
}

export function unpackValues(
  [values, patches]: PackedValues,
  platform: ThreadPlatform,
  references: References,
): unknown[] {
  for (const [index, key, special] of patches ?? []) {
    if (special[0] === Special.Buffer) values[index] = platform.toBuffer(values[index] as Uint8Array);
    else if (key === undefined) values[index] = references.fromReference(special);
    else (values[index] as Record<string, unknown>)[key] = references.fromReference(special);
  }
  return values;
}
