import { types } from 'node:util';
import { parse, stringify } from 'devalue';
import { TaskloomError } from 'taskloom';
import { invalidState, packError, unpackError } from '#core';

/**
 * Everything that is stored goes in one of these. Version 1 is devalue's text with the three extra types below.
 * What a version means never changes, and every later release opens it: test/formats holds samples.
 */
export interface Envelope {
  version: number;
  body: string;
}

const VERSION = 1;
export const MAX_BODY_BYTES = 1024 * 1024;

/** A view of shared memory is left to devalue, which refuses it. */
const isUnshared = (view: ArrayBufferView): boolean => !types.isSharedArrayBuffer(view.buffer);

const reducers: Record<string, (value: unknown) => unknown> = {
  Buffer: (value) => Buffer.isBuffer(value) && [value.toString('base64')],
  // devalue would store the whole buffer behind a view, with whatever else it holds.
  Slice: (value) =>
    ArrayBuffer.isView(value) && isUnshared(value) && value.byteLength < value.buffer.byteLength && copyOfView(value),
  Error: (value) => (value instanceof Error || types.isNativeError(value)) && packError(value),
};

const revivers = {
  Buffer: ([base64]: [string]) => Buffer.from(base64, 'base64'),
  Slice: (view: ArrayBufferView) => view,
  Error: unpackError,
};

function copyOfView(view: ArrayBufferView): ArrayBufferView {
  if (!types.isDataView(view)) return (view as Uint8Array).slice();
  return new DataView(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
}

/** @param what names the value in an error, as in "The result of mail.send". */
export function seal(value: unknown, what: string): Envelope {
  let body: string;
  try {
    body = stringify(value, reducers);
  } catch (cause) {
    const { message, path } = Object(cause) as { message?: string; path?: string };
    throw new TaskloomError('ERR_NOT_CLONEABLE', `${what} cannot be stored: ${message}${path ? ` at ${path}` : ''}`);
  }
  // PostgreSQL refuses half of a surrogate pair, so it goes as a JSON escape.
  body = body.replace(/\p{Surrogate}/gu, (half) => `\\u${half.charCodeAt(0).toString(16)}`);
  const bytes = Buffer.byteLength(body);
  if (bytes > MAX_BODY_BYTES) {
    const advice = 'Keep large data elsewhere and pass a reference to it';
    throw new RangeError(`${what} takes ${bytes} bytes stored, over the limit of ${MAX_BODY_BYTES}. ${advice}`);
  }
  return { version: VERSION, body };
}

/** The version of an envelope, given as JSON, that only a later release can open. */
export function laterVersionOf(json: string): number | undefined {
  try {
    const { version } = JSON.parse(json) as Envelope;
    return Number.isInteger(version) && version > VERSION ? version : undefined;
  } catch {
    return undefined;
  }
}

/** Opens an envelope given as JSON. Throws ERR_INVALID_STATE if this release cannot read it. */
export function unseal(json: string, what: string): unknown {
  let version: unknown;
  try {
    const envelope = JSON.parse(json) as Envelope;
    version = envelope.version;
    if (version === VERSION) return parse(envelope.body, revivers);
  } catch (cause) {
    throw invalidState('damaged-data', `${what} is damaged in the store`, { cause });
  }
  throw invalidState(
    'newer-format',
    `${what} is stored in format version ${JSON.stringify(version)}, and this taskloom reads version ${VERSION}. Upgrade it`,
  );
}
