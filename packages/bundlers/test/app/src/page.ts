import * as scenario from './scenario';

Object.assign(globalThis, { scenario: { ...scenario } });
