import { frameOf } from './process-frames.js';
import { Inbox } from './process-inbox.js';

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
