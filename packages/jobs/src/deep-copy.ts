const tagOf = (value: object): string => Object.prototype.toString.call(value).slice('[object '.length, -1);

/**
 * Copies a value with its cycles and prototypes. Unlike structuredClone, it refuses nothing: what
 * cannot be copied, such as a function, a socket's handle or an object with #private fields, is shared.
 */
export function deepCopy<T>(root: T): T {
  const copies = new Map<object, object>();
  const copyOf = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if (!copies.has(value)) copies.set(value, attempt(() => emptyTwin(value)) ?? value);
    return copies.get(value);
  };
  const result = copyOf(root) as T;
  // A Map's iterator reaches what is added on the way, so depth costs no stack.
  for (const [original, copy] of copies) if (copy !== original) attempt(() => fill(copy, original, copyOf));
  return result;
}

/** Getters and proxies run users' code, which may throw. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function emptyTwin(value: object): object | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  const tag = tagOf(value);
  if (tag === 'URL') return new URL((value as URL).href);
  const twin = hasPrivateFields(prototype) ? undefined : builtInTwin(value, tag);
  return twin && (Object.setPrototypeOf(twin, prototype) as object);
}

/** Goes by tag, since instanceof fails for the objects of another realm. */
function builtInTwin(value: object, tag: string): object | undefined {
  switch (tag) {
    case 'Object':
      return {};
    case 'Array':
      return new Array<unknown>((value as unknown[]).length);
    case 'Map':
      return new Map();
    case 'Set':
      return new Set();
    case 'Error':
      return new Error();
    case 'Date':
    case 'RegExp':
    case 'ArrayBuffer':
    case 'DataView':
      return structuredClone(value);
    default:
      // A Buffer's own slice() shares its bytes.
      return ArrayBuffer.isView(value) ? Uint8Array.prototype.slice.call(value) : undefined;
  }
}

/** Only a class's source shows them. A copy would lack them, and its methods would throw. */
function hasPrivateFields(prototype: object | null): boolean {
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return false;
  return (
    /\.#[\p{ID_Start}$_]/u.test(String(prototype.constructor)) ||
    hasPrivateFields(Object.getPrototypeOf(prototype) as object)
  );
}

function fill(copy: object, original: object, copyOf: (value: unknown) => unknown): void {
  if (ArrayBuffer.isView(copy)) return;
  const tag = tagOf(copy);
  if (tag === 'URL') return;
  if (tag === 'Map')
    for (const [key, value] of original as Map<unknown, unknown>)
      Map.prototype.set.call(copy, copyOf(key), copyOf(value));
  if (tag === 'Set') for (const value of original as Set<unknown>) Set.prototype.add.call(copy, copyOf(value));
  for (const key of Reflect.ownKeys(original)) {
    const value = copyOf(attempt(() => Reflect.get(original, key)));
    const enumerable = Object.prototype.propertyIsEnumerable.call(original, key);
    // Defined rather than assigned, so that a key named __proto__ stays data.
    Reflect.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true });
  }
}
