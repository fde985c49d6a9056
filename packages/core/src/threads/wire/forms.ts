// Structured cloning would lose an error's class and fields, a URL, and a registered class. Each crosses as a form:
// ordinary values, from which the receiver rebuilds it.
import { quote, TaskloomError } from '../../task/errors.js';
import { shared } from '../../task/shared-state.js';
import { hasWarnings } from '../../task/warning.js';
import { attempt, classNameOf, Kind, prototypesOf } from './object-kinds.js';

/**
 * `type` is a Kind, or the name of a registered class. The object is created from `head`, and then filled from `body`.
 * So only the body may lead back to the object.
 */
export type Form = [type: number | string, head: unknown, body?: unknown];

type Fields = Record<string, unknown>;

/** `classes` names its class and that class's ancestors, nearest first. `hidden` are its keys that are not enumerable. */
export type ErrorHead = [classes: string[], name: string, message: string, hidden: string[]];

/** What to do with an instance of a class that is not registered here. */
export const enum Reading {
  /** Throw. */
  Strict,
  /** Keep its form, since the values are only passed on. */
  Relay,
  /** Put an error that says so in its place. */
  Lenient,
}

/** A form on its way from one thread to another. */
class Relayed {
  constructor(readonly form: Form) {}
}

const OWN_CLASS = 'TaskloomError';
const BUILT_IN_ERROR = /^(Type|Range|Syntax|Reference|Eval|URI|Aggregate)?Error$/;

/** The classes that errors had where they came from, for when they are passed on. */
const originalClasses = /* @__PURE__ */ new WeakMap<object, string[]>();

/** Undefined unless `value` has a registered class, or had one where it came from. */
export const classFormOf = (value: object, prototype: object | null): Form | undefined =>
  prototype === Relayed.prototype ? (value as Relayed).form : shared.classes?.formOf(value, prototype);

/** For a kind from Error on. Undefined for an object that only pretends to be a URL. */
export function builtInFormOf(value: object, kind: Kind): Form | undefined {
  return kind === Kind.Error ? errorFormOf(value as Error) : attempt((): Form => [kind, String(value)]);
}

/** A field whose getter throws is left out. */
export function errorFormOf(error: Error): [Kind.Error, ErrorHead, Fields] {
  const classes =
    originalClasses.get(error) ??
    prototypesOf(error).map((each) =>
      // A minifier may have renamed our own class.
      Object.hasOwn(each, Symbol.for('taskloom.error'))
        ? OWN_CLASS
        : (shared.classes?.nameOf(each) ?? classNameOf(each)),
    );
  const keys = [...new Set(['stack', 'message', 'name', ...Object.getOwnPropertyNames(error)])];
  const fields = readFields(error, keys);
  const hidden = Object.keys(fields).filter((key) => !Object.prototype.propertyIsEnumerable.call(error, key));
  const [name, message] = [fields.name ?? 'Error', fields.message ?? ''].map((each) => attempt(() => `${each}`) ?? '');
  return [Kind.Error, [classes, name, message, hidden], fields];
}

/** Those of the fields that can be read. */
export function readFields(object: object, keys: readonly string[]): Fields {
  const fields: Fields = {};
  for (const key of keys) attempt(() => setField(fields, key, (object as Fields)[key]));
  return fields;
}

export function createError([classes, name, message]: ErrorHead): Error {
  const [nearest, ...ancestors] = classes;
  const registered = [nearest, name, ...ancestors]
    .map((each) => shared.errorClasses.get(each) ?? (each === OWN_CLASS ? TaskloomError : undefined))
    .find(Boolean);
  const builtIn = (classes.find((each) => BUILT_IN_ERROR.test(each)) ?? 'Error') as 'Error';
  // No constructor of a user's is called, since nothing is known of its parameters.
  const error = classes.includes('DOMException') ? new DOMException(message, name) : new Error();
  if (registered !== undefined || !classes.includes('DOMException'))
    Object.setPrototypeOf(error, (registered ?? globalThis[builtIn]).prototype);
  if (registered === undefined || registered.prototype !== shared.errorClasses.get(nearest)?.prototype)
    originalClasses.set(error, classes);
  delete error.stack;
  return error;
}

export function createObject(type: Form[0], head: unknown, reading: Reading): object {
  if (type === Kind.Error) return createError(head as ErrorHead);
  if (typeof type === 'number') return new (type === Kind.URL ? URL : URLSearchParams)(head as string);
  const object = shared.classes?.create(type, head);
  if (object !== undefined) return object;
  if (reading === Reading.Relay) return new Relayed([type, head]);
  const advice = '. Import the module that calls registerClass() for it. Where code is minified, give it a `name`';
  const error = new TaskloomError(
    'ERR_NOT_CLONEABLE',
    `The receiver has not registered the class ${quote(type)}${hasWarnings ? advice : ''}`,
  );
  if (reading === Reading.Strict) throw error;
  return error;
}

/** Completes what `createObject` made. */
export function fillObject(object: object, type: Form[0], head: unknown, body: unknown): void {
  if (object instanceof Relayed) object.form[2] = body;
  else if (typeof type === 'string') shared.classes?.fill(object, type, body);
  else if (type === Kind.Error)
    for (const [key, value] of Object.entries(body as Fields))
      defineField(object, key, value, !(head as ErrorHead)[3].includes(key));
}

export function defineField(object: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}

/** An assignment would meet what is inherited: a setter, such as that of `__proto__`, or a frozen method. */
export function setField(object: object, key: string, value: unknown): void {
  if (key in object) defineField(object, key, value, true);
  else (object as Fields)[key] = value;
}
