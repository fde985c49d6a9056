// A message between a pool and a child process, as bytes: its length in four, its kind in one, and its body.
import { types } from 'node:util';
import { builtIn } from '../built-in.js';
import { movable } from '../threads/thread-platform.js';

export const enum FrameKind {
  /** Numbers and bytes alone, as most messages are. V8's serializer would take longer than a tiny task does. */
  Flat,
  Cloned,
  /** Cloned, and from one end of the host to the other: the engine does not see it. */
  Notice,
}

const enum Item {
  Number,
  /** A list that holds one Uint8Array. */
  Bytes,
}

export const HEAD_BYTES = 5;

const cannotCross = (what: string): Error =>
  new DOMException(`${what} cannot be sent to another process, as isolation: 'process' would need`, 'DataCloneError');

const nameOf = (value: object): string => `A ${value.constructor?.name || 'native object'}`;

const isBytes = (item: unknown): item is [Uint8Array] =>
  Array.isArray(item) && item.length === 1 && types.isUint8Array(item[0]);

function startFrame(kind: FrameKind, bodyBytes: number, room: number): Buffer {
  const frame = Buffer.allocUnsafe(HEAD_BYTES + room);
  frame.writeUInt32LE(bodyBytes);
  frame[4] = kind;
  return frame;
}

function flatFrame(message: unknown): Buffer | undefined {
  if (!Array.isArray(message)) return undefined;
  let size = 0;
  for (const item of message) {
    if (typeof item === 'number') size += 9;
    else if (isBytes(item)) size += 5 + item[0].length;
    else return undefined;
  }
  const frame = startFrame(FrameKind.Flat, size, size);
  let at = HEAD_BYTES;
  for (const item of message as (number | [Uint8Array])[]) {
    frame[at++] = typeof item === 'number' ? Item.Number : Item.Bytes;
    if (typeof item === 'number') at = frame.writeDoubleLE(item, at);
    else {
      frame.set(item[0], frame.writeUInt32LE(item[0].length, at));
      at += 4 + item[0].length;
    }
  }
  return frame;
}

function readFlat(body: Buffer): unknown[] {
  const message: unknown[] = [];
  for (let at = 0; at < body.length;) {
    if (body[at] === Item.Number) {
      message.push(body.readDoubleLE(at + 1));
      at += 9;
    } else {
      const start = at + 5;
      at = start + body.readUInt32LE(at + 1);
      message.push([new Uint8Array(body.subarray(start, at))]);
    }
  }
  return message;
}

/** From Node 22 on, V8's serializer takes a Blob or a key for an object without fields, and says nothing. */
function refuseNodesOwn(message: unknown): void {
  const found = new Set([message]);
  const add = (value: unknown): unknown => typeof value === 'object' && value !== null && found.add(value);
  for (const value of found as Set<object>) {
    if (ArrayBuffer.isView(value) || types.isProxy(value) || types.isBoxedPrimitive(value)) continue;
    if (Array.isArray(value)) {
      // The codecs put such objects in a list without holes. Listing a long array's keys could fill the heap.
      for (let index = 0; index in value; index++) add(value[index]);
      continue;
    }
    if (types.isMap(value) || types.isSet(value)) value.forEach((item: unknown, key: unknown) => (add(key), add(item)));
    for (let each = Object.getPrototypeOf(value); each !== null; each = Object.getPrototypeOf(each)) {
      const isNodes = Object.getOwnPropertySymbols(each).some((key) => key.description?.startsWith('messaging_'));
      if (isNodes) throw cannotCross(nameOf(value));
    }
    for (const key of Object.keys(value)) add(Object.getOwnPropertyDescriptor(value, key)!.value);
  }
}

function clone(message: unknown): Buffer {
  refuseNodesOwn(message);
  // Not v8.serialize(), whose typed arrays arrive as views of the whole message.
  const serializer = Object.assign(new (builtIn('node:v8').Serializer)(), {
    _getSharedArrayBufferId(): never {
      throw cannotCross('A SharedArrayBuffer');
    },
    _writeHostObject(value: object): never {
      throw cannotCross(nameOf(value));
    },
  });
  serializer.writeHeader();
  serializer.writeValue(message);
  return serializer.releaseBuffer();
}

/** Below this size, copying a body behind its head is quicker than writing the two apart. */
const JOIN_UNDER_BYTES = 64 * 1024;

export function clonedFrame(kind: FrameKind.Cloned | FrameKind.Notice, message: unknown): Buffer[] {
  const body = clone(message);
  if (body.length >= JOIN_UNDER_BYTES) return [startFrame(kind, body.length, 0), body];
  const frame = startFrame(kind, body.length, body.length);
  frame.set(body, HEAD_BYTES);
  return [frame];
}

/** The pieces of a message's frame. Throws if it cannot cross. What is to move is copied, and then detached. */
export function frameOf(message: unknown, transferables: readonly object[] = []): Buffer[] {
  const unmovable = transferables.find((each) => !types.isAnyArrayBuffer(each));
  if (unmovable !== undefined) throw cannotCross(nameOf(unmovable));
  const flat = flatFrame(message);
  const pieces = flat === undefined ? clonedFrame(FrameKind.Cloned, message) : [flat];
  if (transferables.length > 0) structuredClone(undefined, { transfer: movable(transferables) as ArrayBuffer[] });
  return pieces;
}

/** The message has no part in `body`, which may be used again. */
export function readFrame(kind: FrameKind, body: Buffer): unknown {
  if (kind === FrameKind.Flat) return readFlat(body);
  const deserializer = new (builtIn('node:v8').Deserializer)(body);
  deserializer.readHeader();
  return deserializer.readValue();
}
