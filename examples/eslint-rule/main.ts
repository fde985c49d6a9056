// Lints three files with a rule that calls an async formatter, and fixes what it can.
import { Linter } from 'eslint';
import { formatted } from './rule.js';

const FILES = {
  'tidy.js': 'export const one = 1;\n',
  'script.unknown': 'let a;\n',
  'untidy.js': 'export const list = [1,2,\n3]\n',
};

const linter = new Linter();
const config: Linter.Config = {
  files: ['**/*.js', '**/*.unknown'],
  plugins: { example: { rules: { formatted } } },
  rules: { 'example/formatted': 'error' },
};

for (const [name, text] of Object.entries(FILES)) {
  for (const { line, column, message } of linter.verify(text, config, name))
    console.log(`${name}:${line}:${column} ${message}`);
  const { fixed, output } = linter.verifyAndFix(text, config, name);
  if (fixed) console.log(`${name} becomes: ${output.trimEnd()}`);
}
