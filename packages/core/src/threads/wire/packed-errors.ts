import { wrongArgument } from '../../task/argument-checks.js';
import { TaskloomError } from '../../task/errors.js';
import { shared } from '../../task/shared-state.js';

/** Anything thrown, as plain data. Structured cloning alone would drop an error's class, name and fields. */
export type PackedError = { value: unknown } | { errors: PackedError[] } | PackedErrorObject;

interface PackedErrorObject {
  /** The names of its class and that class's ancestors, nearest first. */
  classes: string[];
  name: string;
  message: string;
  stack: string | undefined;
  fields: [key: string, value: PackedError, isEnumerable: boolean][];
}

/** A longer chain of causes is cut here, since the message would be too deep to clone and the whole error lost. */
const MOST_NESTED = 100;
const OWN_CLASS = 'TaskloomError';
const BUILT_IN = [
  'Error',
  'TypeError',
  'RangeError',
  'SyntaxError',
  'ReferenceError',
  'EvalError',
  'URIError',
  'AggregateError',
];

/** Errors of this class thrown on other threads arrive as instances of it. They are matched by the class's name. */
export function registerErrorClass(type: new (...args: never[]) => Error): void {
  if (typeof type !== 'function' || typeof type.prototype?.message !== 'string' || type.name === '') {
    throw wrongArgument('type', 'a named class that extends Error', type);
  }
  shared.errorClasses.set(type.name, type);
}

/** From any realm. */
function isError(value: unknown): value is Error {
  return value instanceof Error || /^\[object (Error|DOMException)\]$/.test(Object.prototype.toString.call(value));
}

function classesOf(error: Error): string[] {
  const names: string[] = [];
  for (let each: object | null = Object.getPrototypeOf(error); each !== null; each = Object.getPrototypeOf(each)) {
    // A minifier may have renamed our own class.
    const isOwn = Object.hasOwn(each, Symbol.for('taskloom.error'));
    names.push(isOwn ? OWN_CLASS : String(each.constructor?.name));
  }
  return names;
}

/** Throws only if `thrown` is not an error and cannot be cloned. A field that cannot is left out (G16). */
export function packError(thrown: unknown, seen = new Map<unknown, PackedError>(), depth = 0): PackedError {
  const known = seen.get(thrown);
  if (known !== undefined) return known;
  if (!isError(thrown)) {
    if (seen.size === 0 || !Array.isArray(thrown) || !thrown.some(isError)) return { value: structuredClone(thrown) };
    return { errors: thrown.map((each) => packError(each, seen, depth + 1)) };
  }
  const packed: PackedErrorObject = {
    classes: classesOf(thrown),
    name: String(thrown.name),
    message: String(thrown.message),
    stack: typeof thrown.stack === 'string' ? thrown.stack : undefined,
    fields: [],
  };
  seen.set(thrown, packed);
  if (depth >= MOST_NESTED) return packed;
  for (const key of Object.getOwnPropertyNames(thrown)) {
    if (key === 'name' || key === 'message' || key === 'stack') continue;
    try {
      const value = packError((thrown as unknown as Record<string, unknown>)[key], seen, depth + 1);
      packed.fields.push([key, value, Object.prototype.propertyIsEnumerable.call(thrown, key)]);
    } catch {
      // Left out.
    }
  }
  return packed;
}

function createError({ classes, name, message }: PackedErrorObject): Error {
  const [nearest, ...ancestors] = classes;
  // No constructor of a user's is called, since nothing is known of its parameters.
  for (const each of [nearest, name, ...ancestors]) {
    const type = shared.errorClasses.get(each) ?? (each === OWN_CLASS ? TaskloomError : undefined);
    if (type !== undefined) return Object.setPrototypeOf(new Error(message), type.prototype);
  }
  if (nearest === 'DOMException' && typeof DOMException === 'function') return new DOMException(message, name);
  const builtIn = (classes.find((each) => BUILT_IN.includes(each)) ?? 'Error') as 'Error';
  return Object.setPrototypeOf(new Error(message), globalThis[builtIn].prototype);
}

export function unpackError(packed: PackedError, seen = new Map<PackedError, Error>()): unknown {
  if ('value' in packed) return packed.value;
  if ('errors' in packed) return packed.errors.map((each) => unpackError(each, seen));
  const known = seen.get(packed);
  if (known !== undefined) return known;
  const error = createError(packed);
  seen.set(packed, error);
  const define = (key: string, value: unknown, enumerable: boolean): unknown =>
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  // Not compared first: a class's getter may need private fields, which this copy lacks.
  define('name', packed.name, false);
  define('stack', packed.stack, false);
  for (const [key, value, isEnumerable] of packed.fields) define(key, unpackError(value, seen), isEnumerable);
  return error;
}

/** Packs `thrown`, or if it cannot cross, the error that `explain` makes of the reason. */
export function packErrorOr(thrown: unknown, explain: (cause: unknown) => Error): PackedError {
  try {
    return packError(thrown);
  } catch (cause) {
    return packError(explain(cause));
  }
}
