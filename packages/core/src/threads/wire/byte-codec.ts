// The one way in to the codec that writes bytes. A page fetches it only when it has a use for it.
import type { ValuePlatform } from './object-kinds.js';
import type { Codec } from './parcel.js';
import { ValueDecoder } from './value-decoder.js';
import { encoderFor } from './value-encoder.js';

export interface ByteCodec extends Codec {
  /** Reads the parcel at that position of the board. Throws an UnreadableValues. */
  fromBoard(start: number, isRelayed?: boolean): unknown[];
}

/** For one end of one channel. It reads the message codec's parcels too. */
export function byteCodec(platform: ValuePlatform, board: Uint8Array = new Uint8Array(0)): ByteCodec {
  const encoder = encoderFor(platform);
  const decoder = new ValueDecoder(platform, board);
  return {
    encode: (values, references, moved) => encoder.encode(values, references, moved),
    fromMessage: (packed, references, isRelayed) => decoder.fromMessage(packed, references, isRelayed),
    fromBoard: (start, isRelayed) => decoder.fromBoard(start, isRelayed),
  };
}
