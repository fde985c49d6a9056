// A shape is the keys of an object, in order. Each list of values carries the shapes that it uses, so the two ends
// agree on nothing. They only remember: the writer how a shape is spelled, and the reader what its serial meant.

/** What bounds the writer's memory: about a MB of shapes and their spellings, with keys of usual length. */
const MAX_SHAPES = 2048;
const MAX_KEYS = 64;
/** Spelling a shape and reading it cost as much as several objects do, so it must be common. */
const SIGHTINGS_TO_LEARN = 6;
const LONGEST_KEY = 48;
const MAX_ADDED_KEYS = 16;
/** A power of two. */
const READER_CACHE_SIZE = 512;

let lastSerial = 0;

/** A node of the writer's tree, in which each key leads from a shape to a longer one. */
export class Shape {
  /** The step that was last taken from here. Mostly the next object takes it too, which saves a lookup. */
  lastKey: string | undefined = undefined;
  lastNext: Shape | undefined = undefined;
  longer: Map<string, Shape> | undefined = undefined;
  /** The list that last used it, and its index in that list's table. */
  usedIn = 0;
  index = 0;
  /** How many objects have had it, up to SIGHTINGS_TO_LEARN. */
  sightings = 1;
  readonly keyCount: number;
  private spelled: Uint8Array | undefined = undefined;

  constructor(
    private readonly shorter?: Shape,
    private readonly key: string = '',
  ) {
    this.keyCount = shorter === undefined ? 0 : shorter.keyCount + 1;
  }

  /** Its entry in a table: a serial, a size, and for each key its length (u16) and its code units. */
  get spelling(): Uint8Array {
    return (this.spelled ??= this.spell());
  }

  private spell(): Uint8Array {
    const { shorter, key } = this;
    const start = shorter?.spelling ?? new Uint8Array(10);
    const bytes = new Uint8Array(shorter === undefined ? 10 : start.length + 2 + 2 * key.length);
    const view = new DataView(bytes.buffer);
    bytes.set(start);
    view.setFloat64(0, ++lastSerial, true);
    view.setUint16(8, bytes.length - 10, true);
    if (shorter !== undefined) view.setUint16(start.length, key.length, true);
    for (let index = 0; index < key.length; index++)
      view.setUint16(start.length + 2 + 2 * index, key.charCodeAt(index), true);
    return bytes;
  }
}

/**
 * The shapes that a writer has seen. An object that it does not know teaches it one key at most. So a record type
 * is known after some dozens of objects, and an object that is used as a dictionary costs one node.
 */
export class ShapeTree {
  root = new Shape();
  size = 0;

  /** Undefined if it has seldom seen `key` after `shape`. */
  step(shape: Shape, key: string): Shape | undefined {
    const next = shape.longer?.get(key);
    if (next !== undefined) {
      if (next.sightings < SIGHTINGS_TO_LEARN) return void next.sightings++;
      shape.lastKey = key;
      shape.lastNext = next;
    } else if (
      this.size < MAX_SHAPES &&
      shape.keyCount < MAX_KEYS &&
      key.length <= LONGEST_KEY &&
      // The reader assigns a shape's keys, and this one would meet a setter.
      key !== '__proto__'
    ) {
      this.size++;
      (shape.longer ??= new Map()).set(key, new Shape(shape, key));
    }
    return next;
  }

  /** Call between lists. What is in use is soon learned again. */
  forgetIfFull(): void {
    if (this.size < MAX_SHAPES) return;
    this.root = new Shape();
    this.size = 0;
  }
}

/** A shape, as the reader knows it. */
export interface KnownShape {
  readonly serial: number;
  readonly keys: readonly string[];
  /** If set, an object starts as a copy of it, instead of empty. */
  readonly blank: Record<string, unknown> | undefined;
}

/** The shapes that one writer has lately sent. */
export class ShapeCache {
  private readonly known = new Array<KnownShape | undefined>(READER_CACHE_SIZE).fill(undefined);

  /** Adds the shapes of the table at `start` to `shapes`, and returns where the table ends. */
  readTable(view: DataView, start: number, shapes: KnownShape[]): number {
    let at = start + 2;
    for (let index = 0, count = view.getUint16(start, true); index < count; index++) {
      const serial = view.getFloat64(at, true);
      const end = at + 10 + view.getUint16(at + 8, true);
      const place = serial & (READER_CACHE_SIZE - 1);
      const known = this.known[place];
      shapes[index] = known?.serial === serial ? known : (this.known[place] = readShape(view, serial, at + 10, end));
      at = end;
    }
    return at;
  }
}

function readShape(view: DataView, serial: number, at: number, end: number): KnownShape {
  // The keys that an object gives are interned, which makes them quick to assign.
  const table = Object.create(null) as Record<string, null>;
  while (at < end) {
    let key = '';
    const keyEnd = at + 2 + 2 * view.getUint16(at, true);
    for (at += 2; at < keyEnd; at += 2) key += String.fromCharCode(view.getUint16(at, true));
    table[key] = null;
  }
  const keys = Object.keys(table);
  // Adding keys one by one is quickest. But V8 makes a hash table of an object that is given many that way, which it
  // does not of a parsed one. And an assignment fails if Object.prototype has the key and is frozen.
  const needsBlank = keys.length > MAX_ADDED_KEYS || keys.some((key) => key in Object.prototype);
  return { serial, keys, blank: needsBlank ? (JSON.parse(JSON.stringify(table)) as KnownShape['blank']) : undefined };
}
