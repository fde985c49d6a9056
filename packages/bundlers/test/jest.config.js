// `npm run test:bundlers`: real apps, built from the packed package. They are too slow for `npm test`.
import base from '../../../jest.config.js';

export default {
  ...base,
  rootDir: '../../..',
  roots: ['<rootDir>/packages/bundlers/test/apps'],
  testMatch: ['**/*.app.ts'],
  testTimeout: 600_000,
  maxWorkers: 2,
  globalSetup: '<rootDir>/packages/bundlers/test/support/install.cjs',
  globalTeardown: '<rootDir>/packages/bundlers/test/support/uninstall.cjs',
};
