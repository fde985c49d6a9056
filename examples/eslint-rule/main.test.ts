import { runExample } from '../../test/support/run-example.js';

test("the rule reports and fixes with prettier's result, and goes on after its error", async () => {
  expect(await runExample('eslint-rule/main.ts')).toEqual([
    'script.unknown:1:1 The formatter failed: UndefinedParserError',
    'untidy.js:1:24 The formatting differs from here on',
    'untidy.js becomes: export const list = [1, 2, 3];',
  ]);
});
