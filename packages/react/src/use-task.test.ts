import { globalPool } from '#core';
import { createElement } from 'react';
import { renderToString } from 'react-dom/server';
import { useTask } from 'taskloom/react';

const render = (use: () => unknown) => renderToString(createElement(() => Object.entries(use()!).join(' ')));

test('on a server it is pending, and makes no task and no pool', () => {
  const makeTask = jest.fn();
  expect(render(() => useTask(makeTask, []))).toBe('value, error, isPending,true');
  expect(makeTask).not.toHaveBeenCalled();
  expect(globalPool.slot.pool).toBeUndefined();
});

test('a wrong argument is named', () => {
  const use = useTask as any;
  expect(() => render(() => use({}, []))).toThrow('makeTask must be a function, but got an object');
  expect(() => render(() => use(() => {}))).toThrow('deps must be an array, but got undefined');
  expect(() => render(() => use(() => {}, [], 200))).toThrow('options must be an object, but got 200');
});
