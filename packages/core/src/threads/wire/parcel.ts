import { tagOf } from './object-kinds.js';

/** Names a bound callback or a runner that stays on the pool's thread. */
export type Reference = [kind: Remote, id: number];

export const enum Remote {
  Callback,
  Runner,
  /** What bindCall() and streamed() make. */
  Call,
  Source,
}

/** How one end of a channel turns callbacks and runners into references and back. */
export interface References {
  /** Asked of functions and of instances of classes. */
  isRemote(value: object): boolean;
  toReference(value: object): Reference;
  fromReference(reference: Reference): unknown;
}

/** For values among which no callback or runner can cross. */
export const NO_REFERENCES = { isRemote: () => false } as unknown as References;

/** Turns a list of values into a parcel, and what arrives of one into values again (G16). */
export interface Codec {
  /** The parcel is good until the next call. `moved` is transferred, and so is what the values are marked with. */
  encode(values: readonly unknown[], references: References, moved?: readonly object[]): Parcel;
  /** Throws an UnreadableValues. `isRelayed` is for values that are only passed on, whose classes need not be known. */
  fromMessage(packed: PackedValues, references: References, isRelayed?: boolean): unknown[];
}

/** Values that one thread could write and this one cannot read: it lacks their class, or they are too deep for its stack. */
export class UnreadableValues extends Error {}

/** A parcel in a message. `moved` is what was transferred with it, for a thread that passes the values on. */
export type PackedValues = [
  body: Uint8Array | unknown[],
  extras?: unknown[],
  references?: Reference[],
  moved?: object[],
];

/** Copying bytes and moving the copy is one pass over them, and cloning is two. But each transfer has a cost too. */
const WORTH_MOVING_BYTES = 64 * 1024;

/** What travels beside the body. It takes a message. */
export class Attachments {
  /** For the platform to clone. */
  readonly extras: unknown[] = [];
  /** The indexes of extras that are buffers or parts of them. They are copied unless they move. */
  readonly bulk: number[] = [];
  readonly remotes: object[] = [];
  readonly moved = new Set<object>();

  /** A part of a small buffer never does: that may be Node's pool, which holds other Buffers' bytes and stays. */
  moves(contents: ArrayBuffer | Uint8Array): boolean {
    if (!ArrayBuffer.isView(contents)) return this.moved.has(contents);
    const poolBytes = Math.max((contents.constructor as { poolSize?: number }).poolSize ?? 0, WORTH_MOVING_BYTES);
    return contents.buffer.byteLength > poolBytes && this.moved.has(contents.buffer);
  }
}

/** A list of values, encoded. It can be sent any number of times, to any thread, without their being read again. */
export interface Parcel {
  /** The first `size` of them count. */
  readonly bytes: Uint8Array;
  readonly size: number;
  /** What the message codec gives in place of bytes. */
  readonly copies?: unknown[];
  readonly attachments: Attachments | undefined;
  /** About how long it takes to read. */
  readonly costMs: number;
}

/** A parcel whose bytes are its own. An encoder's last only until it is used again. */
export function keepParcel(parcel: Parcel): Parcel {
  const { bytes, size, copies, attachments, costMs } = parcel;
  return copies ? parcel : { bytes: bytes.slice(0, size), size, attachments, costMs };
}

/** Makes a parcel that has been kept ready for a message, and adds what is to be transferred with that. */
export function packParcel(parcel: Parcel, references: References, transferables: object[]): PackedValues {
  const { attachments } = parcel;
  const body = parcel.copies ?? parcel.bytes;
  if (attachments === undefined) return [body];
  const extras = [...attachments.extras];
  for (const index of attachments.bulk) {
    const original = extras[index] as Uint8Array | ArrayBuffer;
    if (attachments.moves(original)) continue;
    const copy = new Uint8Array(ArrayBuffer.isView(original) ? original : new Uint8Array(original));
    extras[index] = ArrayBuffer.isView(original) ? copy : copy.buffer;
    if (copy.length >= WORTH_MOVING_BYTES) transferables.push(copy.buffer);
  }
  const moved = [...attachments.moved];
  for (const each of moved) {
    // Node 20 would send a detached buffer as an empty one. This throws for it.
    if (tagOf(each) === 'ArrayBuffer') new Uint8Array(each as ArrayBuffer, 0, 0);
    transferables.push(each);
  }
  // A buffer that no value holds is not named, or Node's pool would cross after all.
  const held = new Set(moved.length > 0 ? extras.map((each) => (ArrayBuffer.isView(each) ? each.buffer : each)) : []);
  const passedOn = moved.filter((each) => tagOf(each) !== 'ArrayBuffer' || held.has(each));
  return [body, extras, attachments.remotes.map((each) => references.toReference(each)), passedOn];
}
