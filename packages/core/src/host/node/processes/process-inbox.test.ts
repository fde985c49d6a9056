import { appendFileSync, closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { frameOf } from './process-frames.js';
import { Inbox, READ_BYTES } from './process-inbox.js';

const MESSAGES = [
  [],
  [1, -0, NaN],
  [2, [new Uint8Array([1, 2, 3])], 0.5],
  [[new Uint8Array(0)]],
  [3, 'text', { a: 1n }],
];

function read(bytes: Buffer, chunkLength: number): unknown[] {
  const received: unknown[] = [];
  const inbox = new Inbox({
    onMessage: (each) => received.push(each),
    onUnreadable: () => received.push('unreadable'),
    onNotice() {},
  });
  for (let at = 0; at < bytes.length; at += chunkLength) {
    const chunk = Buffer.from(bytes.subarray(at, at + chunkLength));
    inbox.take(chunk);
    chunk.fill(255);
  }
  return received;
}

test('messages arrive whole wherever their bytes are cut, and hold on to none of them', () => {
  const bytes = Buffer.concat(MESSAGES.flatMap((message) => frameOf(message)));
  for (let length = 1; length <= bytes.length; length++) expect(read(bytes, length)).toEqual(MESSAGES);
});

test('a message that cannot be read costs no other', () => {
  const [broken] = frameOf(['text']);
  expect(read(Buffer.concat([broken.fill(255, 5), ...frameOf([1])]), 1000)).toEqual(['unreadable', [1]]);
});

test.each([
  ['it has emptied the pipe', 1000, 1000],
  ['it has read more than a pipe holds', 20 * READ_BYTES, 4 * READ_BYTES],
])('looking stops once %s, however long the messages take and however fast more come', (_, waiting, expected) => {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-inbox-'));
  const path = join(folder, 'pipe');
  const [frame] = frameOf([[new Uint8Array(54)]]);
  const add = (bytes: number) => appendFileSync(path, Buffer.alloc(Math.ceil(bytes / 64) * 64, frame));
  let [now, count] = [0, 0];
  const clock = jest.spyOn(performance, 'now').mockImplementation(() => now);
  const inbox = new Inbox({ onMessage: () => (now += 100) && ++count, onUnreadable() {}, onNotice() {} });
  add(waiting);
  const fd = openSync(path, 'r');
  try {
    for (let left = 100; left > 0 && inbox.look(fd); left--) add(64);
    expect(count).toBe(Math.ceil(expected / 64));
  } finally {
    clock.mockRestore();
    closeSync(fd);
    rmSync(folder, { recursive: true });
  }
});
