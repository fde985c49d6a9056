import { portableTextCopier, type TextCopier } from '../../host/text-copier.js';
import type { ValuePlatform } from './object-kinds.js';
import type { Parcel } from './parcel.js';
import type { Shape } from './shapes.js';
import { aligned, BLOB_IN_EXTRAS, Header, Tag } from './value-format.js';
import type { ValueWalk } from './value-walk.js';

/** Strings are joined up to this length, and sliced on arrival. So a short one holds no more than this alive. */
const CHUNK_LENGTH = 512;
/** Past this many bytes of flat data in one list, the rest are quicker in a message. */
const MAX_FLAT_BYTES = 256 * 1024;
/** A shorter piece is never worth a place among the extras. */
const SHORT_FLAT_BYTES = 512;
const FIRST_CAPACITY = 16 * 1024;
/** Room that a large list has needed is not kept. */
const MAX_KEPT_CAPACITY = 1024 * 1024;
/** The most that a value takes, apart from the values in it. */
export const LARGEST_HEAD = 32;

const MS_PER_VALUE_BYTE = 1e-5;
const MS_PER_FLAT_BYTE = 3e-7;

const WIDE = /[\u0100-\uffff]/;

/** The bytes of one list of values as they grow, and the text, blobs and shapes that will follow them. */
export class ParcelWriter implements Parcel {
  bytes!: Uint8Array;
  view!: DataView;
  size = 0;
  /** A list that has some gets a parcel of its own. */
  readonly attachments = undefined;
  costMs = 0;
  private copier!: TextCopier;
  private listNumber = 0;
  private flatBytes = 0;
  private chunk = '';
  private readonly chunks: string[] = [];
  private readonly shapes: Shape[] = [];
  private readonly blobs: [at: number, contents: ArrayBuffer | Uint8Array][] = [];

  constructor(
    private readonly platform: ValuePlatform,
    private readonly walk: ValueWalk,
  ) {
    this.allocate(FIRST_CAPACITY);
  }

  start(count: number): void {
    this.listNumber++;
    this.flatBytes = 0;
    this.bytes[Header.HasRepeats] = 0;
    this.view.setUint32(Header.Count, count, true);
    this.size = Header.Size;
  }

  reserve(byteCount: number): void {
    if (this.size + byteCount <= this.bytes.length) return;
    const written = this.bytes.subarray(0, this.size);
    this.allocate(aligned(2 * this.size + byteCount));
    this.bytes.set(written);
  }

  tag(tag: Tag | number): void {
    this.bytes[this.size++] = tag;
  }

  uint32(number: number): void {
    this.view.setUint32(this.size, number, true);
    this.size += 4;
  }

  float64(number: number): void {
    this.view.setFloat64(this.size, number, true);
    this.size += 8;
  }

  text(text: string): void {
    const { length } = text;
    if (length < 256) {
      this.tag(Tag.ShortText);
      this.tag(length);
    } else if (this.hasRoomFor(length)) {
      this.tag(Tag.Text);
      this.uint32(length);
    } else return this.extra(Tag.ExtraPrimitive, text);
    if (this.chunk.length + length <= CHUNK_LENGTH) return void (this.chunk += text);
    if (this.chunk !== '') this.chunks.push(this.chunk);
    this.chunk = text;
  }

  extra(tag: Tag, value: unknown): void {
    this.tag(tag);
    this.uint32(this.walk.needAttachments().extras.push(value) - 1);
  }

  /** Whether it is copied or moved is known only at the end, since its mark may be on a later object. */
  blob(contents: ArrayBuffer | Uint8Array): void {
    this.blobs.push([this.size, contents]);
    this.size += 8;
  }

  indexOf(shape: Shape): number {
    if (shape.usedIn !== this.listNumber) {
      shape.usedIn = this.listNumber;
      shape.index = this.shapes.push(shape) - 1;
    }
    return shape.index;
  }

  /** Writes what follows the values. */
  finish(): Parcel {
    const { shapes, chunks, blobs } = this;
    const valueBytes = this.size;
    for (let index = 0; index < blobs.length; index++) this.writeBlob(...blobs[index]);
    this.reserve(2);
    this.view.setUint32(Header.TablesAt, this.size, true);
    this.view.setUint16(this.size, shapes.length, true);
    this.size += 2;
    for (let index = 0; index < shapes.length; index++) this.append(shapes[index].spelling);
    for (let index = 0; index < chunks.length; index++) this.writeChunk(chunks[index]);
    if (this.chunk !== '') this.writeChunk(this.chunk);
    this.costMs = valueBytes * MS_PER_VALUE_BYTE + this.flatBytes * MS_PER_FLAT_BYTE;
    const { bytes, size, costMs } = this;
    const { attachments } = this.walk;
    // A small list needs no object of its own, since `clear` leaves it whole.
    return attachments === undefined && bytes.length <= MAX_KEPT_CAPACITY ? this : { bytes, size, attachments, costMs };
  }

  /** Lets go of the user's values, whether or not the list was finished. */
  clear(): void {
    if (this.bytes.length > MAX_KEPT_CAPACITY) this.allocate(FIRST_CAPACITY);
    this.chunk = '';
    while (this.chunks.length > 0) this.chunks.pop();
    while (this.shapes.length > 0) this.shapes.pop();
    while (this.blobs.length > 0) this.blobs.pop();
  }

  private hasRoomFor(byteCount: number): boolean {
    return (this.flatBytes += byteCount) <= MAX_FLAT_BYTES || byteCount < SHORT_FLAT_BYTES;
  }

  private writeBlob(at: number, contents: ArrayBuffer | Uint8Array): void {
    const isView = ArrayBuffer.isView(contents);
    const { byteLength } = contents;
    if (this.walk.attachments?.moves(contents) || !this.hasRoomFor(byteLength)) {
      const { extras, bulk } = this.walk.needAttachments();
      bulk.push(extras.length);
      this.view.setUint32(at, BLOB_IN_EXTRAS, true);
      this.view.setUint32(at + 4, extras.push(contents) - 1, true);
      return;
    }
    this.reserve(8);
    this.view.setUint32(at, (this.size = aligned(this.size)), true);
    this.view.setUint32(at + 4, byteLength, true);
    // Either throws if the buffer has been detached.
    this.append(isView ? contents : new Uint8Array(contents));
  }

  private append(contents: Uint8Array): void {
    this.reserve(contents.length);
    this.bytes.set(contents, this.size);
    this.size += contents.length;
  }

  private writeChunk(chunk: string): void {
    const isWide = WIDE.test(chunk);
    const byteCount = isWide ? 2 * chunk.length : chunk.length;
    this.reserve(5 + byteCount);
    this.uint32(2 * chunk.length + (isWide ? 1 : 0));
    if (isWide) this.size += this.size & 1;
    this.copier.write(chunk, this.size, isWide);
    this.size += byteCount;
  }

  private allocate(capacity: number): void {
    // Positions are written as u32.
    if (capacity >= 2 ** 32) throw new RangeError('the value is too large');
    this.bytes = new Uint8Array(capacity);
    this.view = new DataView(this.bytes.buffer);
    this.copier = (this.platform.textCopierFor ?? portableTextCopier)(this.bytes);
  }
}
