import { createError, errorFormOf, fillObject, Reading } from './forms.js';
import { copyValues, restoreValues } from './message-codec.js';
import type { ValuePlatform } from './object-kinds.js';
import { NO_REFERENCES, type PackedValues, packParcel, type References } from './parcel.js';

/** Anything thrown, ready for a message. It crosses as any value does, but moves no buffer. */
export type PackedError = PackedValues;

/** Errors are packed in places that know no platform. They are rare, and need none of its short cuts. */
const ANY_PLATFORM: ValuePlatform = {
  isProxy: () => false,
  isBuffer: (view) => 'poolSize' in (view as object).constructor,
  toBuffer: (bytes) => bytes,
};

/** Throws only if `thrown` is not an error and cannot cross. What cannot inside an error is left out (G16). */
export function packError(thrown: unknown, references: References = NO_REFERENCES): PackedError {
  try {
    return pack(thrown, references);
  } catch (cause) {
    if (!(thrown instanceof Error)) throw cause;
    // It holds something too deep, say, or an instance whose `encode` throws.
    const [type, head, fields] = errorFormOf(thrown);
    const bare = createError(head);
    fillObject(
      bare,
      type,
      head,
      Object.fromEntries(Object.entries(fields).filter(([, each]) => Object(each) !== each)),
    );
    return pack(bare, references);
  }
}

function pack(thrown: unknown, references: References): PackedError {
  const parcel = copyValues(ANY_PLATFORM, [thrown], references);
  parcel.attachments?.moved.clear();
  // So that it fails here, where the caller can say why, and not in the message.
  structuredClone(parcel.attachments?.extras.slice(0, -1));
  return packParcel(parcel, references, []);
}

/** It never throws. An instance whose class is unknown here is replaced by an error that says so. */
export function unpackError(packed: PackedError, references: References = NO_REFERENCES, isRelayed = false): unknown {
  try {
    return restoreValues(ANY_PLATFORM, packed, references, isRelayed ? Reading.Relay : Reading.Lenient)[0];
  } catch (error) {
    return (error as Error).cause;
  }
}

/** Packs `thrown`, or if it cannot cross, the error that `explain` makes of the reason. */
export function packErrorOr(thrown: unknown, explain: (cause: unknown) => Error, references?: References): PackedError {
  try {
    return packError(thrown, references);
  } catch (cause) {
    return packError(explain(cause));
  }
}
