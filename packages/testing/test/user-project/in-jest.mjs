import { jest, test } from '@jest/globals';
import * as taskloom from 'taskloom';
import * as testing from 'taskloom/testing';
import defineSuite from './suite.cjs';

defineSuite({
  test,
  taskloom,
  testing,
  timers: { fake: () => jest.useFakeTimers(), real: () => jest.useRealTimers() },
});
