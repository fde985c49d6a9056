import type { ThreadPlatform } from '../../host/thread-host.js';
import { shared } from '../../task/shared-state.js';
import { type Board, SLOT_BYTES, VALUES_OFFSET } from './board.js';

const enum Tag {
  Undefined,
  Null,
  False,
  True,
  Number,
  String,
  Array,
  Object,
}

/** A tag and a number: the most that a value takes before its contents. */
const LARGEST_HEAD = 9;
const TOO_BIG = -1;

/**
 * Small plain data, written straight into a task's slot, which costs a tenth of a message. What is read back
 * equals what `structuredClone` would give. Anything for which that is in doubt is declined, and goes by message.
 */
export class InlineValues {
  private readonly bytes: DataView;
  private position = 0;
  private end = 0;
  /** The objects written so far. One that turns up twice would lose its identity here. */
  private readonly seen: object[] = [];
  /** The keys read last time, by position. Reusing a string saves making it, and the engine's lookup of it. */
  private readonly keys: string[] = [];
  private keyCount = 0;

  constructor(
    private readonly board: Board,
    private readonly platform: Pick<ThreadPlatform, 'isProxy'>,
  ) {
    this.bytes = board.bytes;
  }

  /** False if the values must go by message. */
  writeList(number: number, values: readonly unknown[]): boolean {
    const start = this.startWrite(number);
    if (values.length > SLOT_BYTES - VALUES_OFFSET) return false;
    this.bytes.setUint8(start, values.length);
    let at = start + 1;
    for (let index = 0; index < values.length && at !== TOO_BIG; index++) at = this.tryWrite(at, values[index]);
    return this.endWrite(at);
  }

  writeOne(number: number, value: unknown): boolean {
    return this.endWrite(this.tryWrite(this.startWrite(number), value));
  }

  readList(number: number): unknown[] {
    this.startRead(number);
    return this.readItems();
  }

  readOne(number: number): unknown {
    this.startRead(number);
    return this.read();
  }

  private startWrite(number: number): number {
    const offset = this.board.offsetOf(number);
    this.end = offset + SLOT_BYTES;
    return offset + VALUES_OFFSET;
  }

  private endWrite(at: number): boolean {
    while (this.seen.length > 0) this.seen.pop();
    return at !== TOO_BIG;
  }

  private tryWrite(at: number, value: unknown): number {
    try {
      return this.write(at, value);
    } catch {
      // A getter threw. It will again when the value is cloned, where there is a way to report it.
      return TOO_BIG;
    }
  }

  /** Returns the position after the value. */
  private write(at: number, value: unknown): number {
    const { bytes } = this;
    if (at + LARGEST_HEAD > this.end) return TOO_BIG;
    switch (typeof value) {
      case 'number':
        bytes.setUint8(at, Tag.Number);
        bytes.setFloat64(at + 1, value, true);
        return at + 9;
      case 'undefined':
        bytes.setUint8(at, Tag.Undefined);
        return at + 1;
      case 'boolean':
        bytes.setUint8(at, value ? Tag.True : Tag.False);
        return at + 1;
      case 'string':
        bytes.setUint8(at, Tag.String);
        return this.writeText(at + 1, value);
      case 'object':
        if (value !== null) return this.writeObject(at, value);
        bytes.setUint8(at, Tag.Null);
        return at + 1;
      default:
        return TOO_BIG;
    }
  }

  /** A byte a character: text beyond Latin-1 goes by message. */
  private writeText(at: number, text: string): number {
    const { bytes } = this;
    if (at + 1 + text.length > this.end) return TOO_BIG;
    bytes.setUint8(at++, text.length);
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0xff) return TOO_BIG;
      bytes.setUint8(at++, code);
    }
    return at;
  }

  private writeObject(at: number, value: object): number {
    if (this.platform.isProxy(value) || this.seen.includes(value) || shared.transfers?.has(value)) return TOO_BIG;
    const isArray = Array.isArray(value);
    if (isArray ? at + value.length > this.end : Object.getPrototypeOf(value) !== Object.prototype) return TOO_BIG;
    const keys = Object.keys(value);
    if (at + keys.length > this.end) return TOO_BIG;
    // Indexes come first among the keys, so an array that passes has no holes and no other properties.
    if (isArray && (keys.length !== value.length || (keys.length > 0 && keys.at(-1) !== `${keys.length - 1}`)))
      return TOO_BIG;
    this.seen.push(value);
    this.bytes.setUint8(at++, isArray ? Tag.Array : Tag.Object);
    this.bytes.setUint8(at++, keys.length);
    for (let index = 0; index < keys.length && at !== TOO_BIG; index++) {
      const key = keys[index];
      if (!isArray) at = key === '__proto__' ? TOO_BIG : this.writeText(at, key);
      if (at !== TOO_BIG) at = this.write(at, isArray ? value[index] : (value as Record<string, unknown>)[key]);
    }
    return at;
  }

  private startRead(number: number): void {
    this.position = this.board.offsetOf(number) + VALUES_OFFSET;
    this.keyCount = 0;
  }

  private read(): unknown {
    const { bytes } = this;
    switch (bytes.getUint8(this.position++) as Tag) {
      case Tag.Number:
        return bytes.getFloat64((this.position += 8) - 8, true);
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.String:
        return this.readText();
      case Tag.Array:
        return this.readItems();
      case Tag.Object: {
        const object: Record<string, unknown> = {};
        for (let left = bytes.getUint8(this.position++); left > 0; left--) object[this.readKey()] = this.read();
        return object;
      }
    }
  }

  private readItems(): unknown[] {
    const items: unknown[] = [];
    for (let left = this.bytes.getUint8(this.position++); left > 0; left--) items.push(this.read());
    return items;
  }

  private readText(): string {
    const codes = new Array<number>(this.bytes.getUint8(this.position++));
    for (let index = 0; index < codes.length; index++) codes[index] = this.bytes.getUint8(this.position++);
    return String.fromCharCode.apply(undefined, codes);
  }

  private readKey(): string {
    const { bytes, position } = this;
    const index = this.keyCount++;
    const last = index < this.keys.length ? this.keys[index] : '';
    let isSame = last.length === bytes.getUint8(position);
    for (let each = 0; isSame && each < last.length; each++)
      isSame = last.charCodeAt(each) === bytes.getUint8(position + 1 + each);
    if (isSame) this.position += 1 + last.length;
    return (this.keys[index] = isSame ? last : this.readText());
  }
}
