import { portableTextCopier, type TextCopier } from '../../host/text-copier.js';
import { messageOf } from '../../task/errors.js';
import { createObject, fillObject, type Form, Reading, setField } from './forms.js';
import { restoreValues } from './message-codec.js';
import { emptyArray, type ValuePlatform } from './object-kinds.js';
import { type PackedValues, type References, UnreadableValues } from './parcel.js';
import { type KnownShape, ShapeCache } from './shapes.js';
import { BLOB_IN_EXTRAS, BUFFER_TYPE, Header, Tag, VIEW_TYPES } from './value-format.js';

type Fields = Record<string, unknown>;
type ViewType = new (buffer: unknown, offset: number, length: number) => object;

const NONE: readonly unknown[] = [];

/** Memory that parcels are read from. */
class Source {
  readonly view: DataView;
  readonly copier: TextCopier;

  constructor(
    readonly bytes: Uint8Array,
    platform: ValuePlatform,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.copier = (platform.textCopierFor ?? portableTextCopier)(bytes);
  }
}

/** Rebuilds what one other thread's ValueEncoder wrote. All that it throws is an UnreadableValues. */
export class ValueDecoder {
  private readonly board: Source;
  private readonly cache = new ShapeCache();
  private readonly shapes: KnownShape[] = [];
  private source: Source;
  private view: DataView;
  private start = 0;
  private at = 0;
  /** The chunk that strings are being sliced from, how much of it has been used, and where the next one is. */
  private chunk = '';
  private used = 0;
  private chunkAt = 0;
  /** Kept only if one of them turns up again. */
  private objects: unknown[] | undefined = undefined;
  private extras = NONE;
  private remotes = NONE;
  private reading = Reading.Strict;

  constructor(
    private readonly platform: ValuePlatform,
    board: Uint8Array,
  ) {
    this.source = this.board = new Source(board, platform);
    this.view = this.source.view;
  }

  fromBoard(start: number, isRelayed = false): unknown[] {
    this.reading = isRelayed ? Reading.Relay : Reading.Strict;
    return this.decode(start);
  }

  fromMessage(packed: PackedValues, owner: References, isRelayed = false): unknown[] {
    const [bytes, extras = [], references = []] = packed;
    this.reading = isRelayed ? Reading.Relay : Reading.Strict;
    if (Array.isArray(bytes)) return restoreValues(this.platform, packed, owner, this.reading);
    this.remotes = references.map((each) => owner.fromReference(each));
    this.extras = extras;
    // Another process's bytes may lie anywhere in their buffer.
    this.source = new Source(bytes.byteOffset % 2 === 0 ? bytes : new Uint8Array(bytes), this.platform);
    this.view = this.source.view;
    try {
      return this.decode(0);
    } finally {
      this.source = this.board;
      this.view = this.board.view;
      this.extras = this.remotes = NONE;
    }
  }

  private decode(start: number): unknown[] {
    const { view } = this;
    this.start = start;
    this.at = start + Header.Size;
    if (view.getUint8(start + Header.HasRepeats) !== 0) this.objects = [];
    try {
      this.chunkAt = this.cache.readTable(view, start + view.getUint32(start + Header.TablesAt, true), this.shapes);
      return this.readItems(new Array(view.getUint32(start + Header.Count, true)));
    } catch (cause) {
      throw new UnreadableValues(messageOf(cause), { cause });
    } finally {
      this.chunk = '';
      this.used = 0;
      this.objects = undefined;
    }
  }

  private read(): unknown {
    const { view } = this;
    const tag = view.getUint8(this.at++);
    if (tag >= Tag.Zero) return tag - Tag.Zero;
    switch (tag as Tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Int32:
        return view.getInt32((this.at += 4) - 4, true);
      case Tag.Float64:
        return this.float64();
      case Tag.ShortText:
        return this.text(view.getUint8(this.at++));
      case Tag.Text:
        return this.text(this.uint32());
      case Tag.Object:
        return this.readObject();
      case Tag.LooseObject:
        return this.readFields(this.readObject());
      case Tag.Array:
        return this.readItems(this.keep(new Array(this.uint32())));
      default:
        return this.readRare(tag);
    }
  }

  private readObject(): Fields {
    const { keys, blank } = this.shapes[this.view.getUint16((this.at += 2) - 2, true)];
    const object = this.keep<Fields>(blank === undefined ? {} : { ...blank });
    for (let index = 0; index < keys.length; index++) object[keys[index]] = this.read();
    return object;
  }

  /** The array has its length already. One that grows would take room for 17 at its first item. */
  private readItems(items: unknown[]): unknown[] {
    for (let index = 0; index < items.length; index++) if (!this.skipEnd()) items[index] = this.read();
    return items;
  }

  private readFields(object: object): object {
    while (!this.skipEnd()) setField(object, this.read() as string, this.read());
    return object;
  }

  private readRare(tag: Tag): unknown {
    switch (tag) {
      case Tag.Date:
        return this.keep(new Date(this.float64()));
      case Tag.BigInt64:
        return this.view.getBigInt64((this.at += 8) - 8, true);
      case Tag.SparseArray:
        return this.readFields(this.keep(emptyArray(this.uint32())));
      case Tag.Map: {
        const map = this.keep(new Map());
        while (!this.skipEnd()) map.set(this.read(), this.read());
        return map;
      }
      case Tag.Set: {
        const set = this.keep(new Set());
        while (!this.skipEnd()) set.add(this.read());
        return set;
      }
      case Tag.ArrayBuffer:
        return this.keep(this.buffer());
      case Tag.Numbers:
        return this.keep(this.readNumbers());
      case Tag.Slice: {
        const isBuffer = this.view.getUint8(this.at++) === 1;
        const bytes = this.blob() as Uint8Array;
        return this.keep(isBuffer ? this.platform.toBuffer(bytes) : bytes);
      }
      case Tag.View:
        return this.readView();
      case Tag.Repeat:
        return this.objects![this.uint32()];
      case Tag.ExtraPrimitive:
        return this.extras[this.uint32()];
      case Tag.Form:
        return this.readForm();
      default:
        return this.keep((tag === Tag.Remote ? this.remotes : this.extras)[this.uint32()]);
    }
  }

  private readNumbers(): number[] {
    const numbers = new Float64Array(this.buffer());
    const array = new Array<number>(numbers.length);
    for (let index = 0; index < numbers.length; index++) array[index] = numbers[index];
    return array;
  }

  private buffer(): ArrayBufferLike {
    const blob = this.blob();
    return ArrayBuffer.isView(blob) ? blob.buffer : blob;
  }

  private readForm(): object {
    // It was seen before its head was.
    const place = (this.objects?.push(undefined) ?? 0) - 1;
    const type = this.read() as Form[0];
    const head = this.read();
    const object = createObject(type, head, this.reading);
    if (place >= 0) this.objects![place] = object;
    fillObject(object, type, head, this.read());
    return object;
  }

  private readView(): object {
    const type = this.view.getUint8(this.at++);
    const offset = this.float64();
    const length = this.float64();
    // It was seen before its buffer was.
    const place = (this.objects?.push(undefined) ?? 0) - 1;
    const Type = (globalThis as Fields)[VIEW_TYPES[type === BUFFER_TYPE ? 0 : type]] as ViewType;
    const plain = new Type(this.read(), offset, length);
    const view = type === BUFFER_TYPE ? this.platform.toBuffer(plain as Uint8Array) : plain;
    if (place >= 0) this.objects![place] = view;
    return view;
  }

  private blob(): Uint8Array | ArrayBuffer {
    const offset = this.uint32();
    const length = this.uint32();
    if (offset === BLOB_IN_EXTRAS) return this.extras[length] as Uint8Array | ArrayBuffer;
    const { buffer, byteOffset } = this.source.bytes;
    return new Uint8Array(new Uint8Array(buffer, byteOffset + this.start + offset, length));
  }

  private text(length: number): string {
    if (this.used + length > this.chunk.length) this.nextChunk();
    return this.chunk.slice(this.used, (this.used += length));
  }

  private nextChunk(): void {
    const head = this.view.getUint32(this.chunkAt, true);
    const length = head >>> 1;
    const isWide = (head & 1) === 1;
    const at = this.chunkAt + 4 + (isWide ? this.chunkAt & 1 : 0);
    this.chunk = this.source.copier.read(at, length, isWide);
    this.used = 0;
    this.chunkAt = at + (isWide ? 2 * length : length);
  }

  private keep<T>(object: T): T {
    this.objects?.push(object);
    return object;
  }

  private skipEnd(): boolean {
    const isEnd = this.view.getUint8(this.at) === Tag.End;
    if (isEnd) this.at++;
    return isEnd;
  }

  private uint32(): number {
    return this.view.getUint32((this.at += 4) - 4, true);
  }

  private float64(): number {
    return this.view.getFloat64((this.at += 8) - 8, true);
  }
}
