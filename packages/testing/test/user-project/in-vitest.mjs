import { test, vi } from 'vitest';
import defineSuite from './suite.cjs';

// Before taskloom loads, as a setup file would do it.
vi.useFakeTimers();
const [taskloom, testing] = [await import('taskloom'), await import('taskloom/testing')];

defineSuite({ test, taskloom, testing, timers: { fake: () => vi.useFakeTimers(), real: () => vi.useRealTimers() } });
