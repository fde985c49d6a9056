import { PassThrough } from 'node:stream';
import { checkSource, openSource } from './source-reader.js';

test('closing a quiet Node stream ends the pending read and destroys the stream', async () => {
  const stream = new PassThrough();
  const reader = openSource(stream);
  const pending = reader.read();
  await reader.close();
  expect((await pending).done).toBe(true);
  expect(stream.destroyed).toBe(true);
});

test('closing a quiet web stream ends the pending read and cancels the stream', async () => {
  const cancel = jest.fn();
  const reader = openSource(new ReadableStream({ start: (controller) => controller.enqueue(1), cancel }) as any);
  expect((await reader.read()).value).toBe(1);
  const pending = reader.read();
  await reader.close();
  expect((await pending).done).toBe(true);
  expect(cancel).toHaveBeenCalledTimes(1);
});

test('a failure of an open source rejects the read', async () => {
  const stream = new PassThrough();
  const pending = openSource(stream).read();
  stream.destroy(new Error('reset'));
  await expect(pending).rejects.toThrow('reset');
});

test('what cannot be read is refused', () => {
  expect(() => checkSource('source', [1] as never, 'a stream')).toThrow('source must be a stream, but got an array');
});
