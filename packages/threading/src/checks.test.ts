import { check, checkEqual, notReached } from 'taskloom/threading';
import { invalidState } from '../test/support.js';

test('check throws for what is falsy', () => {
  check(1);
  expect(() => check(0)).toThrow(invalidState('Check failed'));
  expect(() => check(undefined, 'no user')).toThrow(invalidState('Check failed: no user'));
});

test('checkEqual shows both values', () => {
  checkEqual(NaN, NaN);
  checkEqual(0, -0);
  expect(() => checkEqual<unknown>('1', 1)).toThrow(invalidState('expected 1, but got "1"'));
  expect(() => checkEqual({}, {})).toThrow(invalidState('expected an object, but got a different one'));
});

test('notReached shows the value that got there', () => {
  expect(() => notReached()).toThrow(/unreachable$/);
  expect(() => notReached('triangle' as never)).toThrow(invalidState('with "triangle"'));
});
