import { mock, test } from 'node:test';
import defineSuite from './suite.cjs';

// Before taskloom loads, so that the timers which it keeps for itself are fakes too.
mock.timers.enable();
const [taskloom, testing] = [await import('taskloom'), await import('taskloom/testing')];
mock.timers.reset();

defineSuite({ test, taskloom, testing, timers: { fake: () => mock.timers.enable(), real: () => mock.timers.reset() } });
