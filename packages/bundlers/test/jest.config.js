// `npm run test:bundlers`: real apps, built from the packed package. They are too slow for `npm test`.
import base from '../../../jest.config.js';

export default {
  ...base,
  rootDir: '../../..',
  roots: ['<rootDir>/packages/bundlers/test/apps'],
  testMatch: ['**/*.app.ts'],
  // Only to end a test that hangs, as are the limits in support/.
  testTimeout: 900_000,
  // One more than two cores, since a test often waits for a watcher or a server.
  maxWorkers: 3,
  testSequencer: '<rootDir>/packages/bundlers/test/support/slowest-first.cjs',
  globalSetup: '<rootDir>/packages/bundlers/test/support/install.cjs',
  globalTeardown: '<rootDir>/packages/bundlers/test/support/uninstall.cjs',
};
