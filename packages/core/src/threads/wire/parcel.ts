/** Names a bound callback or a runner that stays on the pool's thread. */
export type Reference = [kind: Remote, id: number];

export const enum Remote {
  Callback,
  Runner,
}

/** How one end of a channel turns callbacks and runners into references and back. */
export interface References {
  /** Asked of functions and of instances of classes. */
  isRemote(value: object): boolean;
  toReference(value: object): Reference;
  fromReference(reference: Reference): unknown;
}

/** A parcel in a message. `moved` is what was transferred with it, for a thread that passes the values on. */
export type PackedValues = [bytes: Uint8Array, extras?: unknown[], references?: Reference[], moved?: object[]];

/** Copying bytes and moving the copy is one pass over them, and cloning is two. But each transfer has a cost too. */
const WORTH_MOVING_BYTES = 64 * 1024;

/** What travels beside the bytes. It takes a message. */
export class Attachments {
  readonly extras: unknown[] = [];
  /** The indexes of extras that are buffers or parts of them, and are not to move. */
  readonly bulk: number[] = [];
  readonly remotes: object[] = [];
  readonly moved = new Set<object>();
}

/** A list of values, encoded. It can be sent any number of times, to any thread, without their being read again. */
export interface Parcel {
  /** The first `size` of them count. */
  readonly bytes: Uint8Array;
  readonly size: number;
  readonly attachments: Attachments | undefined;
  /** About how long it takes to read. */
  readonly costMs: number;
}

/** A parcel whose bytes are its own. An encoder's last only until it is used again. */
export function keepParcel({ bytes, size, attachments, costMs }: Parcel): Parcel {
  return { bytes: bytes.slice(0, size), size, attachments, costMs };
}

/** Makes a parcel that has been kept ready for a message, and adds what is to be transferred with that. */
export function packParcel(parcel: Parcel, references: References, transferables: object[]): PackedValues {
  const { bytes, attachments } = parcel;
  if (attachments === undefined) return [bytes];
  const extras = [...attachments.extras];
  const moved = [...attachments.moved];
  for (const each of moved) {
    // Node 20 would send a detached buffer as an empty one. This throws for it.
    if (Object.prototype.toString.call(each) === '[object ArrayBuffer]') new Uint8Array(each as ArrayBuffer, 0, 0);
    transferables.push(each);
  }
  for (const index of attachments.bulk) {
    const original = extras[index] as Uint8Array | ArrayBuffer;
    const isLarge = original.byteLength >= WORTH_MOVING_BYTES;
    // A part of a Buffer is always copied, or it would bring the whole.
    if (!isLarge && !ArrayBuffer.isView(original)) continue;
    const copy = new Uint8Array(ArrayBuffer.isView(original) ? original : new Uint8Array(original));
    extras[index] = ArrayBuffer.isView(original) ? copy : copy.buffer;
    if (isLarge) transferables.push(copy.buffer);
  }
  return [bytes, extras, attachments.remotes.map((each) => references.toReference(each)), moved];
}
