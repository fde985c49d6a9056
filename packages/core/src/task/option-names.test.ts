import { checkOptions } from './option-names.js';

const table = () => ({
  maxConcurrency: 'concurrency',
  timeoutMs: '',
  priority: '',
  weight: '',
  mode: '',
  name: '',
  'the other place': 'overlap',
});

let warn: jest.SpyInstance;
beforeEach(() => void (warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {})));
afterEach(() => jest.restoreAllMocks());

test.each([
  [
    'maxconcurrency max_concurrency MAX-CONCURRENCY maxConcurency maxConcurrancy concurrency concurency',
    'maxConcurrency',
  ],
  ['timeout timeOut timeoutMS timeout_ms timeoutMillis timeoutSeconds timoutMs timeuot timeoutM', 'timeoutMs'],
  ['priorty pirority riority oriority priorityy', 'priority'],
  ['nmae nam Name', 'name'],
  ['overlap overlaps', 'the other place'],
])('%s: each warns once, naming %s', (typed, meant) => {
  const names = table();
  const keys = typed.split(' ');
  for (const key of [...keys, ...keys]) checkOptions('options', { [key]: 1 }, names);
  expect(warn.mock.calls).toEqual(
    keys.map((key) => [`The option "${key}" is ignored here. Use ${meant}`, 'TaskloomWarning']),
  );
});

test('a key that is right, or like no option, passes in silence', () => {
  const keys = 'maxConcurrency height model node code more game userId ms x the place toString __proto__'.split(' ');
  const options = Object.fromEntries([...keys, '', 'a'.repeat(1e6)].map((key) => [key, 1]));
  expect(checkOptions('options', options, table())).toBe(options);
  expect(warn).not.toHaveBeenCalled();
});

test('what is no object is refused by name', () => {
  expect(() => checkOptions('retry', 3, table())).toThrow('retry must be an object, but got 3');
});

test('without process warnings, as in a page, it goes to the console', () => {
  const print = jest.spyOn(console, 'warn').mockImplementation(() => {});
  process.emitWarning = undefined as never;
  checkOptions('options', { timeout: 1 }, table());
  expect(print.mock.calls).toEqual([['taskloom:', 'The option "timeout" is ignored here. Use timeoutMs']]);
});
