import type { ThreadPlatform } from '../../host/thread-host.js';
import { isThreadTask } from '../../task/thread-call.js';
import { warn } from '../../task/warning.js';

/** How an object crosses that is neither an array nor a view of a buffer. */
export const enum Kind {
  /** Its own enumerable fields are copied to a plain object. */
  Plain,
  /** The same, but its prototype is a class's: it could be a runner. */
  Instance,
  /** An Instance with a tag. Node writes some of the web's classes in JavaScript, and keeps their state out of sight. */
  Tagged,
  /** Only the platform knows. */
  Opaque,
  Date,
  Map,
  Set,
  ArrayBuffer,
  // The rest cross as forms.
  Error,
  URL,
  URLSearchParams,
}

const KINDS_BY_TAG: Record<string, Kind | undefined> = {
  Date: Kind.Date,
  Map: Kind.Map,
  Set: Kind.Set,
  ArrayBuffer: Kind.ArrayBuffer,
  Error: Kind.Error,
  DOMException: Kind.Error,
  URL: Kind.URL,
  URLSearchParams: Kind.URLSearchParams,
};

/** What the codecs ask of the platform. */
export type ValuePlatform = Pick<
  ThreadPlatform,
  'isProxy' | 'isBuffer' | 'toBuffer' | 'textCopierFor' | 'isBuiltIn' | 'hasOnlyItems'
>;

const MANY_NUMBERS = 128;

const kinds = /* @__PURE__ */ new WeakMap<object, Kind>();
const checkedForLoss = /* @__PURE__ */ new WeakSet<object>();

/** Such as 'Map'. Unlike `instanceof`, it holds across realms, and a test runner's sandbox is one. */
export const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

export const sourceOf = (type: unknown): string =>
  typeof type === 'function' ? Function.prototype.toString.call(type) : '';

/** The prototypes of `value` that belong to classes, nearest first. */
export function prototypesOf(value: object): object[] {
  const chain: object[] = [];
  for (let each = value; (each = Object.getPrototypeOf(each) as object) !== null;) chain.push(each);
  return chain.slice(0, -1);
}

const classOf = (prototype: object): { name?: string } | undefined =>
  Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;

export const classNameOf = (prototype: object): string => String(classOf(prototype)?.name);

/** Decided once for each prototype, so an object that only pretends to be a Date, say, may be given that kind. */
export function kindOf(value: object, prototype: object | null, platform: ValuePlatform): Kind {
  if (prototype === null) return kindWithoutPrototype(value, platform);
  let kind = kinds.get(prototype);
  if (kind === undefined) kinds.set(prototype, (kind = classify(value)));
  return kind !== Kind.Tagged ? kind : Object.keys(value).length > 0 ? Kind.Instance : Kind.Opaque;
}

function classify(value: object): Kind {
  const tag = tagOf(value);
  const chain = prototypesOf(value);
  if (chain.length === 0) return Kind.Plain;
  if (chain.some((each) => classNameOf(each) === 'Error' && isPlatforms(each))) return Kind.Error;
  return KINDS_BY_TAG[tag] ?? (chain.some(isPlatforms) ? Kind.Opaque : tag === 'Object' ? Kind.Instance : Kind.Tagged);
}

export function isPlatforms(prototype: object): boolean {
  const type = classOf(prototype);
  // The class of process.env is native too, but has no name.
  if (type?.name && /\[native code]\s*}\s*$/.test(sourceOf(type))) return true;
  // How Node marks a class that it clones or transfers in its own way.
  return Object.getOwnPropertySymbols(prototype).some((key) => key.description?.startsWith('messaging_'));
}

/** Mostly a dictionary. But it may be a built-in that has lost its prototype, which only a clone of it shows. */
function kindWithoutPrototype(value: object, platform: ValuePlatform): Kind {
  let tag = tagOf(value);
  if (tag === 'Object') {
    if (!(platform.isBuiltIn?.(value) ?? Object.keys(value).length === 0)) return Kind.Plain;
    if (attempt(() => Map.prototype.has.call(value, 0)) === undefined)
      tag = tagOf(attempt(() => structuredClone(value)));
    else tag = 'Map';
    // A Set that holds a callback cannot be cloned.
    if (tag === 'Undefined') tag = 'Set';
  }
  return KINDS_BY_TAG[tag] ?? (tag === 'Object' || tag === 'Module' ? Kind.Plain : Kind.Opaque);
}

/** Undefined if it throws, unless that is for want of stack, which says nothing of the value. */
export function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isStackOverflow(error)) throw error;
    return undefined;
  }
}

export const isStackOverflow = (error: unknown): boolean =>
  /call stack|too much recursion/.test((error as Error | undefined)?.message ?? '');

/**
 * A Set's items, or a Map's keys and values in turn. Undefined if it only pretends to be one. The built-in's method
 * comes first, since a subclass may have its own. A framework's observable Map has nothing but its own.
 */
export function contentsOf(value: object, kind: Kind.Map | Kind.Set): unknown[] | undefined {
  const readBy = (owner: object): unknown[] | undefined =>
    attempt(() => {
      const contents: unknown[] = [];
      (owner as Map<unknown, unknown>).forEach.call(value, (item, key) =>
        kind === Kind.Map ? contents.push(key, item) : contents.push(item),
      );
      return contents;
    });
  return readBy((kind === Kind.Map ? Map : Set).prototype) ?? readBy(value);
}

/** Neither shared nor resizable: its bytes are all there is to it. */
export function isOrdinary(buffer: object): buffer is ArrayBuffer {
  try {
    return tagOf(buffer) === 'ArrayBuffer' && !(buffer as { resizable?: boolean }).resizable;
  } catch {
    return false;
  }
}

const nameOfTypedArray = /* @__PURE__ */ (() =>
  Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Int8Array.prototype), Symbol.toStringTag)!.get!)();

/** Such as 'Float32Array'. */
export const viewTypeOf = (view: ArrayBufferView): string => nameOfTypedArray.call(view) ?? 'DataView';

/** `new Array(length)` would take room for every hole. */
export function emptyArray(length: number): unknown[] {
  const array: unknown[] = [];
  if (length > 0) array[length - 1] = 0;
  delete array[length - 1];
  return array;
}

/** Whether it is long, and has a number at each index and no named field. Such an array is copied in one piece. */
export function isManyNumbers(array: unknown[], platform: ValuePlatform): boolean {
  const { length } = array;
  if (length <= MANY_NUMBERS) return false;
  for (let index = 0; index < length; index++) if (typeof array[index] !== 'number') return false;
  return platform.hasOnlyItems?.(array) ?? Object.values(array).length === length;
}

/** Says, once for each class, that its instances arrive without their state. Later versions of Node refuse some, namelessly. */
export function warnOfLoss(value: object, prototype: object, kind: Kind): void {
  if (checkedForLoss.has(prototype)) return;
  checkedForLoss.add(prototype);
  if (isThreadTask(value)) return warn('A thread task was sent as a value, so it does not run. Pass it to postTask()');
  const chain = prototypesOf(value);
  const isLost =
    kind === Kind.Opaque
      ? !chain.some(isPlatforms) && /^(Object|Undefined)$/.test(tagOf(attempt(() => structuredClone(value))))
      : chain.some(hasPrivateFields) || (Reflect.ownKeys(prototype).length > 1 && Object.keys(value).length === 0);
  if (isLost)
    warn(
      `An instance of ${classNameOf(prototype)} cannot cross between threads with its private state. ` +
        'Send plain data, or give registerClass() an `encode` and a `decode` for it',
    );
}

export const hasPrivateFields = (prototype: object): boolean => sourceOf(classOf(prototype)).includes('this.#');
