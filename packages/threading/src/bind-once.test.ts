import { bindOnce } from 'taskloom/threading';
import { invalidState, linesOf } from '../test/support.js';

test('it can be called once, even if that call throws', () => {
  const larger = bindOnce(Math.max, 1, 2);
  expect([larger.name, larger()]).toEqual(['max', 2]);
  expect(larger).toThrow(invalidState('max was bound for one call'));
  const parse = bindOnce(JSON.parse, '{');
  expect(parse).toThrow(/JSON/);
  expect(parse).toThrow(invalidState('one call'));
  expect(() => bindOnce(5 as never)).toThrow(/fn must be a function/);
});

test('it holds its arguments until the call, and no longer', () => {
  const script = `
    require('node:v8').setFlagsFromString('--expose-gc');
    const collect = require('node:vm').runInNewContext('gc');
    const argument = new WeakRef({});
    globalThis.bound = require('taskloom/threading').bindOnce(() => {}, argument.deref());
    const look = () => new Promise(setImmediate).then(() => (collect(), console.log(typeof argument.deref())));
    look().then(() => bound()).then(look);`;
  expect(linesOf(script)).toEqual(['object', 'undefined']);
});
