import { execFileSync } from 'node:child_process';
import * as source from '#core';

test("each export of Node's core is the function that the source exports, whatever else has its name", () => {
  const script = `JSON.stringify(Object.entries(require('../dist/node/core.cjs')).map(([name, value]) =>
    [name, typeof value, typeof value === 'function' && /^(class|(async )?function)\\b/.test(String(value))]))`;
  const built = JSON.parse(execFileSync(process.execPath, ['-p', script], { cwd: __dirname, encoding: 'utf8' }));
  const isDeclared = (value) => typeof value === 'function' && /^(class|(async )?function)\b/.test(String(value));
  const expected = built.map(([name]) => [name, typeof source[name], isDeclared(source[name])]);
  expect(built.length).toBeGreaterThan(50);
  expect(built).toEqual(expected);
});
