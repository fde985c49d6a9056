// The codec that needs no bytes. It copies the values, and leaves it to the platform to clone the copy. In the copy, a
// cell stands for each object that cloning would not bring across as it is, and steps say how to replace the cells.
import { messageOf } from '../../task/errors.js';
import { createObject, fillObject, type Form, Reading, setField } from './forms.js';
import {
  attempt,
  contentsOf,
  emptyArray,
  isManyNumbers,
  isOrdinary,
  Kind,
  type ValuePlatform,
  viewTypeOf,
} from './object-kinds.js';
import { type Codec, type PackedValues, type Parcel, type References, UnreadableValues } from './parcel.js';
import { ValueWalk, Way } from './value-walk.js';

type Fields = Record<string, unknown>;
type ViewHead = [type: string, buffer: ArrayBuffer, offset: number, length: number];

/** Beside the types of forms, a cell may have one of these, Kind.Map, Kind.Set, Way.Remote or Way.View. */
const enum Cell {
  Extra = 30,
  Buffer,
}

/** The receiver takes them in order. It keeps the object that it makes of a cell as the cell's fourth item. */
const enum Step {
  Create,
  Fill,
  /** Puts the object in place of its cell. */
  Put,
}

type Steps = [step: Step, cellOrHolder: unknown, key?: string | number][];

const NO_BYTES = /* @__PURE__ */ new Uint8Array(0);
const MS_PER_VALUE = 1e-4;

class Copier {
  count = 0;
  readonly steps: Steps = [];
  private readonly copies = new Map<object, object>();
  private cells: Set<unknown> | undefined = undefined;

  constructor(
    private readonly platform: ValuePlatform,
    private readonly walk: ValueWalk,
  ) {}

  /** Gives `holder` a copy of `value`. `isOpaque` leaves all of it to the platform. */
  put(holder: object, key: string | number, value: unknown, isOpaque = false): void {
    const { walk } = this;
    this.count++;
    if (walk.isLeftOut(value)) value = undefined;
    if (typeof value === 'function' || (typeof value === 'object' && value !== null)) {
      const known = this.copies.get(value);
      if (known !== undefined) walk.reenter(value);
      value = known ?? this.copy(value, isOpaque);
      if (this.cells?.has(value)) this.steps.push([Step.Put, holder, key]);
    } else if (typeof value === 'symbol') walk.refuse(value, 'A symbol');
    if (typeof key === 'number') (holder as unknown[])[key] = value;
    else setField(holder, key, value);
  }

  private copy(value: object, isOpaque: boolean): object {
    const { walk } = this;
    walk.enter(value);
    const prototype = Object.getPrototypeOf(value) as object | null;
    const way = prototype === Object.prototype ? Kind.Plain : walk.wayOf(value, prototype);
    if (way === Way.View) return this.copyView(value as ArrayBufferView);
    if (way === Way.Remote) return this.cell(value, [way, walk.needAttachments().remotes.push(value) - 1]);
    if (isOpaque || way === Kind.Opaque) return this.extra(value, false);
    if (way === Kind.ArrayBuffer) return this.extra(value, isOrdinary(value));
    if (typeof way === 'object') return this.cell(value, way);
    const contents = way === Kind.Map || way === Kind.Set ? contentsOf(value, way) : undefined;
    if (contents !== undefined) return this.cell(value, [way, 0, contents]);
    const date = way === Kind.Date ? attempt(() => new Date(Date.prototype.getTime.call(value))) : undefined;
    if (Array.isArray(value)) return this.copyArray(value);
    const copy = this.keep(value, date ?? {});
    const fields = (date ?? walk.fieldsOf(value)) as Fields;
    for (const key of Object.keys(fields)) this.put(copy, key, fields[key]);
    return copy;
  }

  private copyArray(array: unknown[]): object {
    const { length } = array;
    if (isManyNumbers(array, this.platform)) {
      this.count += length / 8;
      return this.keep(array, ([] as unknown[]).concat(array));
    }
    const items = Object.values(array);
    let index = 0;
    while (index < length && index in array) index++;
    const isList = index === length && items.length === length;
    const copy = this.keep(array, isList ? items : emptyArray(length));
    if (isList) for (index = 0; index < length; index++) this.put(copy, index, items[index]);
    else Object.keys(array).forEach((key, place) => this.put(copy, key, items[place]));
    return copy;
  }

  private keep(value: object, copy: object): object {
    this.copies.set(value, copy);
    return copy;
  }

  private copyView(view: ArrayBufferView): object {
    const { buffer, byteOffset, byteLength } = view;
    const isBuffer = this.platform.isBuffer(view);
    if (isBuffer && this.walk.values.includes(view))
      return this.cell(view, [Cell.Buffer, (view as Uint8Array).subarray()]);
    // Only the platform can tell whether a view follows the length of its buffer.
    if (!isOrdinary(buffer)) return this.extra(view, false);
    // The rest of a Buffer's ArrayBuffer is other Buffers' bytes.
    if (isBuffer && byteLength < buffer.byteLength) return this.extra(view, true);
    const type = viewTypeOf(view);
    const head: ViewHead = [type, buffer, byteOffset, type === 'DataView' ? byteLength : (view as Uint8Array).length];
    return this.cell(view, [Way.View, head]);
  }

  private extra(value: object, isBulk: boolean): object {
    const { extras, bulk } = this.walk.needAttachments();
    if (isBulk) bulk.push(extras.length);
    return this.cell(value, [Cell.Extra, extras.push(value) - 1]);
  }

  private cell(value: object, form: Form): object {
    const cell = this.keep(value, [form[0]]);
    (this.cells ??= new Set()).add(cell);
    this.walk.writeForm(value, form, (part, index) => {
      this.put(cell, index, part);
      if (index === 1 || part !== undefined) this.steps.push([index === 1 ? Step.Create : Step.Fill, cell]);
    });
    return cell;
  }
}

export function copyValues(
  platform: ValuePlatform,
  values: readonly unknown[],
  references: References,
  moved?: readonly object[],
  isTooDeep = false,
): Parcel {
  const walk = new ValueWalk(platform).start(values, references, moved);
  const copier = new Copier(platform, walk);
  const copies: unknown[] = [];
  try {
    for (let index = 0; index < values.length; index++) copier.put(copies, index, values[index], isTooDeep);
  } catch (error) {
    if (isTooDeep || !walk.mayLeaveToPlatform(error)) throw error;
    return copyValues(platform, values, references, [...(walk.attachments?.moved ?? [])], true);
  }
  if (copier.steps.length > 0 || walk.attachments !== undefined) walk.needAttachments().extras.push(copier.steps);
  return { bytes: NO_BYTES, size: 0, copies, attachments: walk.attachments, costMs: copier.count * MS_PER_VALUE };
}

/** Replaces the cells, in place. Throws an UnreadableValues. */
export function restoreValues(
  platform: ValuePlatform,
  [copies, extras, references = []]: PackedValues,
  owner: References,
  reading: Reading,
): unknown[] {
  const remotes = references.map((each) => owner.fromReference(each));
  function create([type, head]: Form): unknown {
    if (type === Cell.Extra || type === Way.Remote) return (type === Cell.Extra ? extras! : remotes)[head as number];
    if (type === Cell.Buffer) return platform.toBuffer(head as Uint8Array);
    if (type === Kind.Map || type === Kind.Set) return type === Kind.Map ? new Map() : new Set();
    if (type !== Way.View) return createObject(type, head, reading);
    const [name, ...args] = head as ViewHead;
    return new globalThis[name as 'DataView'](...args);
  }
  function fill(object: object, [type, head, body]: Form): void {
    const contents = body as unknown[];
    if (type === Kind.Set) for (const each of contents) (object as Set<unknown>).add(each);
    else if (type !== Kind.Map) fillObject(object, type, head, body);
    else
      for (let at = 0; at < contents.length; at += 2)
        (object as Map<unknown, unknown>).set(contents[at], contents[at + 1]);
  }
  try {
    for (const [step, target, key] of (extras?.at(-1) ?? []) as Steps) {
      const cell = (step === Step.Put ? (target as Fields)[key!] : target) as unknown[];
      if (step === Step.Create) cell[3] = create(cell as Form);
      else if (step === Step.Fill) fill(cell[3] as object, cell as Form);
      else (target as Fields)[key!] = cell[3];
    }
  } catch (cause) {
    throw new UnreadableValues(messageOf(cause), { cause });
  }
  return copies as unknown[];
}

export function messageCodec(platform: ValuePlatform): Codec {
  return {
    encode: (values, references, moved) => copyValues(platform, values, references, moved),
    fromMessage: (packed, references, isRelayed) =>
      restoreValues(platform, packed, references, isRelayed ? Reading.Relay : Reading.Strict),
  };
}
