import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runExample } from '../../test/support/run-example.js';
import { Store } from './store.js';

test('what one thread stored, the next finds', async () => {
  expect(await runExample('file-store/main.ts')).toEqual([
    'Visits: 2 to /, 1 to /about',
    'Opening the same file on a new thread',
    'Visits: 4 to /, 1 to /about',
  ]);
});

test('half a line at the end of the log spoils no other', () => {
  const folder = mkdtempSync(join(tmpdir(), 'file-store-'));
  const add = () => {
    using store = new Store(join(folder, 'log'));
    return store.add('new\nline', 1);
  };
  add();
  appendFileSync(join(folder, 'log'), '["torn');
  expect([add(), add()]).toEqual([2, 3]);
  rmSync(folder, { recursive: true });
});
