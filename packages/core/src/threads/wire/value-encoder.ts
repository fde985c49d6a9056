import { shared } from '../../task/shared-state.js';
import { copyValues } from './message-codec.js';
import {
  attempt,
  contentsOf,
  isManyNumbers,
  isOrdinary,
  Kind,
  type ValuePlatform,
  viewTypeOf,
} from './object-kinds.js';
import type { Parcel, References } from './parcel.js';
import { LARGEST_HEAD, ParcelWriter } from './parcel-writer.js';
import { SeenObjects } from './seen-objects.js';
import { type Shape, ShapeTree } from './shapes.js';
import { BUFFER_TYPE, Header, Tag, VIEW_TYPES } from './value-format.js';
import { ValueWalk, Way } from './value-walk.js';

/** An array with more holes for each element is written by its keys. */
const MAX_HOLES_EACH = 16;

const { hasOwnProperty } = Object.prototype;

/**
 * Encodes values to bytes, reading each field once (G16). What it cannot vouch for becomes an extra: the platform then
 * copies that, or refuses it in its own words.
 */
export class ValueEncoder {
  private readonly out: ParcelWriter;
  private readonly shapes = new ShapeTree();
  private readonly seen = new SeenObjects();
  private readonly walk: ValueWalk;
  private isBusy = false;

  constructor(private readonly platform: ValuePlatform) {
    this.walk = new ValueWalk(platform);
    this.out = new ParcelWriter(platform, this.walk);
  }

  /** See Codec. */
  encode(values: readonly unknown[], references: References, moved?: readonly object[]): Parcel {
    const { out, platform, walk } = this;
    // A getter among the values may send some of its own.
    if (this.isBusy) return new ValueEncoder(platform).encode(values, references, moved);
    this.isBusy = true;
    try {
      this.shapes.forgetIfFull();
      walk.start(values, references, moved);
      out.start(values.length);
      for (let index = 0; index < values.length; index++) this.write(values[index]);
      return out.finish();
    } catch (error) {
      if (!walk.mayLeaveToPlatform(error)) throw error;
      return copyValues(platform, values, references, [...walk.needAttachments().moved], true);
    } finally {
      out.clear();
      this.seen.clear();
      walk.clear();
      this.isBusy = false;
    }
  }

  private write(value: unknown): void {
    const { out } = this;
    out.reserve(LARGEST_HEAD);
    if (typeof value === 'string') return out.text(value);
    if (typeof value === 'number') return this.writeNumber(value);
    if (typeof value === 'boolean') return out.tag(value ? Tag.True : Tag.False);
    if (value === null) return out.tag(Tag.Null);
    const { walk } = this;
    if (value === undefined || (walk.errorDepth > 0 && walk.isLeftOut(value))) return out.tag(Tag.Undefined);
    if (typeof value === 'object' || typeof value === 'function') {
      if (this.writeIfRepeat(value)) return;
      walk.enter(value);
      if (shared.classes === undefined && Array.isArray(value)) return this.writeArray(value);
      const prototype = Object.getPrototypeOf(value) as object | null;
      if (prototype !== Object.prototype && this.writeIfSpecial(value, prototype)) return;
      if (Array.isArray(value)) this.writeArray(value);
      else this.writeFields(walk.errorDepth > 0 ? walk.fieldsOf(value) : value);
    } else if (typeof value === 'symbol') walk.refuse(value, 'A symbol');
    else if (BigInt.asIntN(64, value as bigint) === value) {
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
    this.walk.reenter(value);
    out.bytes[Header.HasRepeats] = 1;
    out.tag(Tag.Repeat);
    out.uint32(place);
    return true;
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
    if (isManyNumbers(array, this.platform)) {
      const numbers = new Float64Array(length);
      // Several times as fast as the constructor's own copying.
      for (let index = 0; index < length; index++) numbers[index] = array[index] as number;
      out.tag(Tag.Numbers);
      return out.blob(numbers.buffer);
    }
    // The quickest way to learn whether it has other fields too.
    const items = Object.values(array);
    let elements = 0;
    if (length <= MAX_HOLES_EACH * items.length)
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

  /** False for an array, or an object that is no more than its fields. */
  private writeIfSpecial(value: object, prototype: object | null): boolean {
    const { out, walk } = this;
    const way = walk.wayOf(value, prototype);
    if (way === Kind.Plain) return false;
    if (typeof way === 'object') {
      out.tag(Tag.Form);
      this.write(way[0]);
      walk.writeForm(value, way, (part) => this.write(part));
    } else if (way === Way.View) this.writeView(value as ArrayBufferView);
    else if (way === Way.Remote) {
      out.tag(Tag.Remote);
      out.uint32(walk.needAttachments().remotes.push(value) - 1);
    } else if (way === Kind.Date) {
      const time = attempt(() => Date.prototype.getTime.call(value));
      if (time === undefined) return false;
      out.tag(Tag.Date);
      out.float64(time);
    } else if (way === Kind.Map || way === Kind.Set) {
      const contents = contentsOf(value, way);
      if (contents === undefined) return false;
      out.tag(way === Kind.Map ? Tag.Map : Tag.Set);
      for (const each of contents) this.write(each);
      this.end();
    } else if (way === Kind.ArrayBuffer && isOrdinary(value)) {
      out.tag(Tag.ArrayBuffer);
      out.blob(value);
    } else out.extra(Tag.Extra, value);
    return true;
  }

  private writeView(view: ArrayBufferView): void {
    const { out } = this;
    const { buffer } = view;
    const isBuffer = this.platform.isBuffer(view);
    const staysBuffer = isBuffer && this.walk.values.includes(view);
    const type = VIEW_TYPES.indexOf(viewTypeOf(view));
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

  private end(): void {
    this.out.reserve(1);
    this.out.tag(Tag.End);
  }
}

const encoders = /* @__PURE__ */ new WeakMap<ValuePlatform, ValueEncoder>();

/** One serves all the threads of a platform, which then share its memory and what it has learned. */
export function encoderFor(platform: ValuePlatform): ValueEncoder {
  if (!encoders.has(platform)) encoders.set(platform, new ValueEncoder(platform));
  return encoders.get(platform)!;
}
