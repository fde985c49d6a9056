import { Attachments, type Codec, type PackedValues, type Parcel, type References } from './parcel.js';

/** About a hundred values. */
const BULKY_MS = 0.01;
/** How many lists follow a bulky one as bytes. */
const RUN_LENGTH = 64;

/**
 * For a page without shared memory. A browser clones a few plain values faster than it does a list of bytes, and bulky
 * ones slower. So this goes by the latest lists.
 */
export class PageCodec implements Codec {
  private bytesLeft = 0;

  constructor(
    private readonly copies: Codec,
    /** The byte codec. A worker has to fetch that, and gives nothing until it has. */
    private readonly bytes: () => Codec | undefined,
  ) {}

  encode(values: readonly unknown[], references: References, moved?: readonly object[]): Parcel {
    const codec = this.bytesLeft-- > 0 ? this.bytes() : undefined;
    const parcel = (codec ?? this.copies).encode(values, references, moved);
    if (parcel.costMs <= BULKY_MS) return parcel;
    this.bytesLeft = RUN_LENGTH;
    // A bulky copy may be too deep for the platform. With attachments, it has a message to itself.
    return codec === undefined ? { ...parcel, attachments: parcel.attachments ?? new Attachments() } : parcel;
  }

  fromMessage(packed: PackedValues, references: References, isRelayed?: boolean): unknown[] {
    return (Array.isArray(packed[0]) ? this.copies : this.bytes()!).fromMessage(packed, references, isRelayed);
  }
}
