import type { ThreadPlatform } from '../../host/thread-host.js';
import { shared } from '../../task/shared-state.js';
import { Kind, kindOf } from './object-kinds.js';
import type { Parcel, References } from './parcel.js';
import { LARGEST_HEAD, ParcelWriter } from './parcel-writer.js';
import { SeenObjects } from './seen-objects.js';
import { type Shape, ShapeTree } from './shapes.js';
import { BUFFER_TYPE, Header, Tag, VIEW_TYPES } from './value-format.js';

/** The platform copies a longer array of numbers faster. */
const MANY_NUMBERS = 2048;
/** In a list so large that a message adds little, this many are enough. */
const SOME_NUMBERS = 128;
const LARGE_LIST_BYTES = 128 * 1024;

/** So many numbers always fit the writer's bytes, with no room reserved. */
const FEW_VALUES = 8;

/** An array with more holes for each element is written by its keys. */
const MOST_HOLES_EACH = 16;

const { hasOwnProperty } = Object.prototype;
const NO_VALUES: readonly unknown[] = [];
const nameOfTypedArray = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Int8Array.prototype),
  Symbol.toStringTag,
)!.get as () => string | undefined;

const isNumber = (value: unknown): boolean => typeof value === 'number';

/** Neither shared nor resizable: its bytes are all there is to it. */
const isOrdinary = (buffer: ArrayBufferLike & { resizable?: boolean; growable?: boolean }): buffer is ArrayBuffer =>
  buffer.resizable !== true && Object.prototype.toString.call(buffer) === '[object ArrayBuffer]';

/**
 * Encodes values so that they arrive as `structuredClone` would copy them (G16), reading each field once. What it
 * cannot vouch for becomes an extra: the platform then copies that, or refuses it in its own words.
 */
export class ValueEncoder {
  private readonly out: ParcelWriter;
  private readonly shapes = new ShapeTree();
  private readonly seen = new SeenObjects();
  private values = NO_VALUES;
  private references: References | undefined = undefined;

  constructor(private readonly platform: ThreadPlatform) {
    this.out = new ParcelWriter(platform);
  }

  /** The parcel is good until the next call. `moved` is transferred, and so is what the values are marked with. */
  encode(values: readonly unknown[], references: References, moved?: readonly object[]): Parcel {
    // A getter among the values may send some of its own.
    if (this.references !== undefined) return new ValueEncoder(this.platform).encode(values, references, moved);
    const { out } = this;
    if (moved === undefined && values.length <= FEW_VALUES && values.every(isNumber)) return this.encodeNumbers(values);
    this.values = values;
    this.references = references;
    try {
      this.shapes.forgetIfFull();
      out.start(values.length);
      if (moved !== undefined) this.move(moved);
      for (let index = 0; index < values.length; index++) this.write(values[index]);
      return out.finish();
    } catch (error) {
      if (error instanceof RangeError && error.message.includes('call stack')) return this.leaveToPlatform(values);
      throw error;
    } finally {
      out.clear();
      this.seen.clear();
      this.values = NO_VALUES;
      this.references = undefined;
    }
  }

  /** Nothing can go wrong or be left behind, and for so small a list the care for that is most of the cost. */
  private encodeNumbers(values: readonly unknown[]): Parcel {
    const { out } = this;
    out.start(values.length);
    for (let index = 0; index < values.length; index++) this.writeNumber(values[index] as number);
    return out.finish();
  }

  /** Its cloning needs less stack for each level of nesting. */
  private leaveToPlatform(values: readonly unknown[]): Parcel {
    const { out } = this;
    const moved = [...(out.attachments?.moved ?? [])];
    out.clear();
    this.seen.clear();
    out.start(values.length);
    this.move(moved);
    for (const value of values) {
      out.reserve(LARGEST_HEAD);
      if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) this.write(value);
      else if (!this.writeIfRepeat(value)) this.writeOpaque(value);
    }
    return out.finish();
  }

  private write(value: unknown): void {
    const { out } = this;
    out.reserve(LARGEST_HEAD);
    if (typeof value === 'string') return out.text(value);
    if (typeof value === 'number') return this.writeNumber(value);
    if (typeof value === 'object' || typeof value === 'function') {
      if (value === null) return out.tag(Tag.Null);
      if (this.writeIfRepeat(value)) return;
      if (shared.transfers !== undefined) this.takeMark(value, shared.transfers);
      if (this.platform.isProxy(value)) return this.writeOpaque(value);
      if (Array.isArray(value)) return this.writeArray(value);
      const prototype = Object.getPrototypeOf(value) as object | null;
      if (prototype === Object.prototype || !this.writeIfSpecial(value, prototype)) this.writeFields(value);
    } else if (typeof value === 'boolean') out.tag(value ? Tag.True : Tag.False);
    else if (value === undefined) out.tag(Tag.Undefined);
    else if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) {
      out.tag(Tag.BigInt64);
      out.view.setBigInt64((out.size += 8) - 8, value, true);
    } else out.extra(Tag.ExtraPrimitive, value);
  }

  private writeNumber(value: number): void {
    const { out } = this;
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) {
      out.tag(Tag.Float64);
      out.float64(value);
    } else if (value >= 0 && value < 256 - Tag.Zero) out.tag(Tag.Zero + value);
    else {
      out.tag(Tag.Int32);
      out.uint32(value);
    }
  }

  private writeIfRepeat(value: object): boolean {
    const { out } = this;
    const place = this.seen.meet(value);
    if (place < 0) return false;
    out.bytes[Header.HasRepeats] = 1;
    out.tag(Tag.Repeat);
    out.uint32(place);
    return true;
  }

  /** A mark serves one sending. */
  private takeMark(value: object, marks: WeakMap<object, readonly object[]>): void {
    const moved = marks.get(value);
    if (moved === undefined) return;
    marks.delete(value);
    this.move(moved);
  }

  private move(transferables: readonly object[]): void {
    for (const each of transferables) this.out.needAttachments().moved.add(each);
  }

  private writeFields(object: object): void {
    const { out } = this;
    const start = out.size;
    out.size += 3;
    let shape: Shape = this.shapes.root;
    let isLoose = false;
    // V8 reads a field fastest in this very loop, and makes no list of the keys for it.
    for (const key in object) {
      if (!hasOwnProperty.call(object, key)) continue;
      if (!isLoose) {
        const next: Shape | undefined = shape.lastKey === key ? shape.lastNext : this.shapes.step(shape, key);
        if (next === undefined) isLoose = true;
        else shape = next;
      }
      if (isLoose) this.write(key);
      this.write((object as Record<string, unknown>)[key]);
    }
    if (isLoose) this.end();
    out.bytes[start] = isLoose ? Tag.LooseObject : Tag.Object;
    out.view.setUint16(start + 1, out.indexOf(shape), true);
  }

  private writeArray(array: unknown[]): void {
    const { out } = this;
    const { length } = array;
    const isLong = length > (out.size > LARGE_LIST_BYTES ? SOME_NUMBERS : MANY_NUMBERS);
    if (isLong && isNumber(array[0]) && array.every(isNumber)) return out.extra(Tag.Extra, array);
    // The quickest way to learn whether it has other fields too.
    const items = Object.values(array);
    let elements = 0;
    if (length <= MOST_HOLES_EACH * items.length)
      for (let index = 0; index < length; index++) if (index in array) elements++;
    const isList = elements === items.length && (elements > 0 || length === 0);
    out.tag(isList ? Tag.Array : Tag.SparseArray);
    out.uint32(length);
    if (!isList) {
      Object.keys(array).forEach((key, index) => (this.write(key), this.write(items[index])));
      return this.end();
    }
    for (let index = 0, next = 0; index < length; index++) {
      if (elements === length || index in array) this.write(items[next++]);
      else this.end();
    }
  }

  /** False for an object that is no more than its fields. */
  private writeIfSpecial(value: object, prototype: object | null): boolean {
    if (ArrayBuffer.isView(value)) return (this.writeView(value), true);
    const kind = typeof value === 'function' ? Kind.Opaque : kindOf(value, prototype);
    if (kind === Kind.Plain || (kind === Kind.Instance && !this.references!.isRemote(value))) return false;
    if (kind === Kind.Error) this.writeError(value as Error);
    else if (kind === Kind.Instance || kind === Kind.Opaque || !this.writeBuiltIn(value, kind)) this.writeOpaque(value);
    return true;
  }

  /** False if it only inherits from one. Methods are taken from the built-in, since a subclass may have its own. */
  private writeBuiltIn(value: object, kind: Kind): boolean {
    const { out } = this;
    const contents: unknown[] = [];
    try {
      if (kind === Kind.Date) {
        const time = Date.prototype.getTime.call(value);
        return (out.tag(Tag.Date), out.float64(time), true);
      }
      if (kind === Kind.ArrayBuffer)
        return isOrdinary(value as ArrayBuffer) && (out.tag(Tag.ArrayBuffer), out.blob(value as ArrayBuffer), true);
      if (kind === Kind.Map) Map.prototype.forEach.call(value, (item, key) => contents.push(key, item));
      else Set.prototype.forEach.call(value, (item) => contents.push(item));
    } catch (error) {
      if (error instanceof RangeError) throw error;
      return false;
    }
    out.tag(kind === Kind.Map ? Tag.Map : Tag.Set);
    for (const each of contents) this.write(each);
    this.end();
    return true;
  }

  private writeView(view: ArrayBufferView): void {
    const { out } = this;
    const { buffer } = view;
    const isBuffer = this.platform.isBuffer(view);
    const staysBuffer = isBuffer && this.values.includes(view);
    const type = VIEW_TYPES.indexOf(nameOfTypedArray.call(view) ?? 'DataView');
    if (isBuffer && view.byteLength < buffer.byteLength && isOrdinary(buffer)) {
      // The rest of its ArrayBuffer is other Buffers' bytes.
      out.tag(Tag.Slice);
      out.tag(staysBuffer ? 1 : 0);
      return out.blob(view as Uint8Array);
    }
    // Only the platform can tell whether a view follows the length of its buffer.
    if (type < 0 || !(staysBuffer || isOrdinary(buffer))) return out.extra(Tag.Extra, view);
    out.tag(Tag.View);
    out.tag(staysBuffer ? BUFFER_TYPE : type);
    out.float64(view.byteOffset);
    out.float64(VIEW_TYPES[type] === 'DataView' ? view.byteLength : (view as Uint8Array).length);
    this.write(buffer);
  }

  /** Its cause may be one of the other objects, or lead back to them. So the platform gets a twin without it. */
  private writeError(error: Error): void {
    const { cause, message } = Object.getOwnPropertyDescriptors(error);
    const isReal = Object.prototype.toString.call(error) === '[object Error]';
    if (!isReal || typeof cause?.value !== 'object') return this.out.extra(Tag.Extra, error);
    const twin = new Error(undefined, { cause: null });
    Object.defineProperties(twin, { name: { value: error.name }, stack: { value: error.stack } });
    this.out.extra(Tag.ErrorWithCause, message === undefined ? twin : Object.defineProperty(twin, 'message', message));
    this.write(cause.value);
  }

  private writeOpaque(value: object): void {
    const { out } = this;
    if (!this.references!.isRemote(value)) return out.extra(Tag.Extra, value);
    out.tag(Tag.Remote);
    out.uint32(out.needAttachments().remotes.push(value) - 1);
  }

  private end(): void {
    this.out.reserve(1);
    this.out.tag(Tag.End);
  }
}

const encoders = /* @__PURE__ */ new WeakMap<ThreadPlatform, ValueEncoder>();

/** One serves all the threads of a platform, which then share its memory and what it has learned. */
export function encoderFor(platform: ThreadPlatform): ValueEncoder {
  if (!encoders.has(platform)) encoders.set(platform, new ValueEncoder(platform));
  return encoders.get(platform)!;
}
