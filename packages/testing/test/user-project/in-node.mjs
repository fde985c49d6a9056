import { mock, test } from 'node:test';
import * as taskloom from 'taskloom';
import * as testing from 'taskloom/testing';
import defineSuite from './suite.cjs';

defineSuite({ test, taskloom, testing, timers: { fake: () => mock.timers.enable(), real: () => mock.timers.reset() } });
