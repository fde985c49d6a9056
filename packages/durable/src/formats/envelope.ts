import { types } from 'node:util';
import { parse, stringify } from 'devalue';
import { TaskloomError } from 'taskloom';
import {
  classFormOf,
  createObject,
  fillObject,
  type Form,
  invalidState,
  messageOf,
  packError,
  Reading,
  unpackError,
} from '#core';
import { reviveError, type StoredError, storeError } from './stored-errors.js';

/**
 * Everything that is stored goes in one of these, as devalue's text with the extra types below. Version 2 adds the type
 * Instance, and errors that their own fields lead back to. Whatever needs neither is version 1, which every release
 * reads. What a version means never changes, and every later release opens it: test/formats holds samples.
 */
export interface Envelope {
  version: number;
  body: string;
}

const LATEST_VERSION = 2;
export const MAX_BODY_BYTES = 1024 * 1024;

/** A view of shared memory is left to devalue, which refuses it. */
const isUnshared = (view: ArrayBufferView): boolean => !types.isSharedArrayBuffer(view.buffer);

const isError = (value: unknown): value is Error => value instanceof Error || types.isNativeError(value);

const viewReducers: Record<string, (value: unknown) => unknown> = {
  Buffer: (value) => Buffer.isBuffer(value) && [value.toString('base64')],
  // devalue would store the whole buffer behind a view, with whatever else it holds.
  Slice: (value) =>
    ArrayBuffer.isView(value) && isUnshared(value) && value.byteLength < value.buffer.byteLength && copyOfView(value),
};

const viewRevivers = {
  Buffer: ([base64]: [string]) => Buffer.from(base64, 'base64'),
  Slice: (view: ArrayBufferView) => view,
};

function copyOfView(view: ArrayBufferView): ArrayBufferView {
  if (!types.isDataView(view)) return (view as Uint8Array).slice();
  return new DataView(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
}

/** The errors among `value`, at any depth. It is a fresh copy, so nothing in it has a getter. */
function errorsIn(value: unknown): Error[] {
  const found = new Set([value]);
  for (const each of found) {
    if (typeof each !== 'object' || each === null || ArrayBuffer.isView(each)) continue;
    const items = types.isMap(each) || types.isSet(each) ? [...each.entries()].flat() : [];
    for (const item of items) found.add(item);
    for (const key of Object.getOwnPropertyNames(each)) found.add(each[key as keyof object]);
  }
  return [...found].filter(isError);
}

/** Throws if `value` cannot be stored. An error is stored without what it holds that cannot be. */
function write(value: unknown, prunesErrors = false): Envelope {
  let version = 1;
  let hasErrors = false;
  const pruned = new Set<Error>();
  const reducers = {
    Instance(each: unknown): Form | undefined {
      const form = Object(each) === each ? classFormOf(each as object, Object.getPrototypeOf(each)) : undefined;
      if (form !== undefined) version = 2;
      return form && [form[0], form[1], form[2]];
    },
    ...viewReducers,
    Error(each: unknown): StoredError | undefined {
      if (!isError(each)) return undefined;
      hasErrors = true;
      if (!prunesErrors || pruned.has(each)) return storeError(each);
      // As it would arrive on a thread.
      const copy = unpackError(packError(each), undefined, true) as Error;
      for (const error of errorsIn(copy)) pruned.add(error);
      return storeError(copy);
    },
  };
  let body: string;
  try {
    body = stringify(value, reducers);
  } catch (error) {
    if (hasErrors && !prunesErrors) return write(value, true);
    throw error;
  }
  if (!hasErrors && version === 1) return { version, body };
  // A reviver is given early, and unfinished, what leads back to itself.
  parse(body, {
    ...viewRevivers,
    Error: (stored: StoredError) => void (stored.fields === undefined && (version = 2)),
    Instance(form: Form): void {
      if (!(1 in form)) throw new TypeError(`The \`encode\` of ${form[0]} leads back to the instance`);
    },
  });
  return { version, body };
}

function read(body: string, reading: Reading): unknown {
  const made = new Map<object, object>();
  return parse(body, {
    ...viewRevivers,
    Error: (stored: StoredError) => reviveError(stored, made),
    Instance(form: Form): object {
      const [name, head, fields] = form;
      try {
        if (!made.has(form)) made.set(form, createObject(name, head, reading));
        if (fields !== undefined) fillObject(made.get(form)!, name, head, fields);
      } catch (cause) {
        throw new UnreadableInstance(messageOf(cause), { cause });
      }
      return made.get(form)!;
    },
  });
}

/** The data is sound, but this process lacks the class, or its `decode` has thrown. */
class UnreadableInstance extends Error {}

/** @param what names the value in an error, as in "The result of mail.send". */
export function seal(value: unknown, what: string): Envelope {
  let version: number;
  let body: string;
  try {
    ({ version, body } = write(value));
  } catch (cause) {
    const { message, path } = Object(cause) as { message?: string; path?: string };
    const advice = message?.includes('non-POJO')
      ? '. An instance can be stored once registerClass() has its class'
      : '';
    const reason = `${message}${path ? ` at ${path}` : ''}${advice}`;
    throw new TaskloomError('ERR_NOT_CLONEABLE', `${what} cannot be stored: ${reason}`);
  }
  // PostgreSQL refuses half of a surrogate pair, so it goes as a JSON escape.
  body = body.replace(/\p{Surrogate}/gu, (half) => `\\u${half.charCodeAt(0).toString(16)}`);
  const bytes = Buffer.byteLength(body);
  if (bytes > MAX_BODY_BYTES) {
    const advice = 'Keep large data elsewhere and pass a reference to it';
    throw new RangeError(`${what} takes ${bytes} bytes stored, over the limit of ${MAX_BODY_BYTES}. ${advice}`);
  }
  return { version, body };
}

/** The version of an envelope, given as JSON, that only a later release can open. */
export function laterVersionOf(json: string): number | undefined {
  try {
    const { version } = JSON.parse(json) as Envelope;
    return Number.isInteger(version) && version > LATEST_VERSION ? version : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Opens an envelope given as JSON. Throws ERR_INVALID_STATE if this release cannot read it, and ERR_NOT_CLONEABLE if it
 * holds an instance that `reading` asks for and this process cannot rebuild.
 */
export function unseal(json: string, what: string, reading = Reading.Strict): unknown {
  let version: unknown;
  try {
    const envelope = JSON.parse(json) as Envelope;
    version = envelope.version;
    if (version === 1 || version === 2) return read(envelope.body, reading);
  } catch (cause) {
    if (cause instanceof UnreadableInstance)
      throw new TaskloomError('ERR_NOT_CLONEABLE', `${what} cannot be read: ${cause.message}`, { cause: cause.cause });
    const format = version === undefined ? '' : `: it does not follow format version ${version}`;
    throw invalidState('damaged-data', `${what} is damaged in the store${format}`, { cause });
  }
  throw invalidState(
    'newer-format',
    `${what} is stored in format version ${JSON.stringify(version)}, and this taskloom reads up to version ${LATEST_VERSION}. Upgrade it`,
  );
}
