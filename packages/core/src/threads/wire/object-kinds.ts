/** What structured cloning makes of an object that is neither an array nor a view of a buffer. */
export const enum Kind {
  /** Its own enumerable fields are copied to a plain object. */
  Plain,
  /** The same, but its prototype is a class's: it could be a runner. */
  Instance,
  Date,
  Map,
  Set,
  ArrayBuffer,
  Error,
  /** Only the platform knows. */
  Opaque,
}

const KINDS_BY_TAG: Record<string, Kind | undefined> = {
  '[object Date]': Kind.Date,
  '[object Map]': Kind.Map,
  '[object Set]': Kind.Set,
  '[object ArrayBuffer]': Kind.ArrayBuffer,
  '[object Error]': Kind.Error,
};

const kinds = /* @__PURE__ */ new WeakMap<object, Kind>();

/** Decided once for each prototype, so an object that only pretends to be a Date, say, may be given that kind. */
export function kindOf(value: object, prototype: object | null): Kind {
  if (prototype === null) return Kind.Plain;
  let kind = kinds.get(prototype);
  if (kind === undefined) kinds.set(prototype, (kind = classify(value, prototype)));
  return kind;
}

/** Nothing here depends on the realm, since a test runner's sandbox has built-ins of its own. */
function classify(value: object, prototype: object): Kind {
  const tag = Object.prototype.toString.call(value);
  let hasClass = false;
  for (let each = prototype, above; (above = Object.getPrototypeOf(each) as object | null) !== null; each = above) {
    if (isPlatforms(each)) return KINDS_BY_TAG[tag] ?? Kind.Opaque;
    hasClass = true;
  }
  // Node writes some of the web's classes in JavaScript. They have a tag, and keep their state out of sight.
  if (tag !== '[object Object]' && Object.keys(value).length === 0) return Kind.Opaque;
  return hasClass ? Kind.Instance : Kind.Plain;
}

function isPlatforms(prototype: object): boolean {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof type === 'function' && /\[native code]\s*}\s*$/.test(Function.prototype.toString.call(type))) return true;
  // How Node marks a class that it clones or transfers in its own way.
  return Object.getOwnPropertySymbols(prototype).some((key) => key.description?.startsWith('messaging_'));
}
