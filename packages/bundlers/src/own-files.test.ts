import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from '../../../test/support/scratch-app.js';
import { platformOf, THREAD_ENTRY, threadMainOf } from './own-files.js';

test("the core's files that the plugins know by their paths are there", () => {
  const built = join(projectRoot, 'dist/esm');
  const files = readdirSync(built, { recursive: true, encoding: 'utf8' }).map((name) => join(built, name));
  const entries = files.filter((file) => THREAD_ENTRY.test(file));
  expect(entries).toEqual(files.filter((file) => file.endsWith('thread-entry.js')));
  expect(new Set(entries.map(platformOf))).toEqual(new Set(['browser', 'node']));
  expect(entries.map(threadMainOf).filter((main) => !existsSync(main))).toEqual([]);
});
