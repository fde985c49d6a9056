// The bytes that a list of values is encoded to. They say all that is needed to read them, so they can be moved from
// one thread's board to another's, or go in a message.
//
//   header   where the tables begin (u32), whether any object turns up twice (u8), how many values there are (u32)
//   values   each a Tag and what follows it
//   blobs    the contents of buffers
//   tables   the objects' shapes: a count (u16), and for each a serial (f64), a size (u16) and its keys
//            the text, in chunks: for each twice its length, plus 1 if it is wide (u32), and its characters
//
// What bytes cannot say travels beside them: `extras`, for the platform to clone, and `remotes`, which stay where
// they are and are referred to. Numbers are little-endian.

export const enum Tag {
  Undefined,
  Null,
  False,
  True,
  Int32,
  Float64,
  /** A length (u8). Its characters come next in the text. */
  ShortText,
  /** The same with a u32. */
  Text,
  BigInt64,
  /** The index of a shape (u16), and a value for each of its keys. */
  Object,
  /** The same, and then Fields. */
  LooseObject,
  /** A length (u32), and as many values, with End for a hole. */
  Array,
  /** A length (u32), and then Fields. */
  SparseArray,
  /** Closes Fields, which are keys and values in turn, and the contents of a Map or a Set. */
  End,
  Date,
  Map,
  Set,
  /** A Blob. */
  ArrayBuffer,
  /** An array of numbers, as a Blob of f64. */
  Numbers,
  /** Whether it arrives as a Buffer (u8), and a Blob: the bytes of a Buffer that is a part of a larger one. */
  Slice,
  /** An index of VIEW_TYPES or BUFFER_TYPE (u8), an offset and a length (f64), and its ArrayBuffer as a value. */
  View,
  /** An object that has been read before, by its place in the order of reading (u32). */
  Repeat,
  /** An index of the extras (u32). */
  Extra,
  /** The same for a string or a bigint, which a Repeat does not count. */
  ExtraPrimitive,
  /** The three parts of a Form, as values. */
  Form,
  /** An index of the remotes (u32). */
  Remote,
  /** This and every higher tag is a whole number, from 0 up. */
  Zero = 32,
}

export const enum Header {
  TablesAt = 0,
  HasRepeats = 4,
  Count = 5,
  Size = 9,
}

/** A Blob is two u32: where its bytes are and how many, or this and an index of the extras. */
export const BLOB_IN_EXTRAS = 0;

export const VIEW_TYPES = [
  'Uint8Array',
  'DataView',
  'Int8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'Float16Array',
  'Float32Array',
  'Float64Array',
  'BigInt64Array',
  'BigUint64Array',
];
export const BUFFER_TYPE = 255;

/** Shared memory is copied a word at a time only between positions that are multiples of 8. */
export const aligned = (position: number): number => position + (-position & 7);
