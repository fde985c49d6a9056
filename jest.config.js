import { availableParallelism } from 'node:os';
import { privateEntries, publicEntries } from './scripts/entry-points.cjs';

const sources = Object.entries({ ...publicEntries, ...privateEntries });

export default {
  modulePathIgnorePatterns: ['<rootDir>/dist'],
  testMatch: ['**/*.test.ts'],
  // Only to end a test that hangs. No test may need a fast machine to stay within it.
  testTimeout: 180_000,
  // More than the cores, since many tests spend their time waiting for a server, a lease or a child.
  maxWorkers: Math.min(availableParallelism() + 2, 16),
  testSequencer: '<rootDir>/test/slowest-first.cjs',
  globalSetup: '<rootDir>/test/before-tests.cjs',
  transform: {
    '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/test/tsconfig.json', diagnostics: { ignoreCodes: [151002] } }],
    '/node_modules/devalue/.*\\.js$': '<rootDir>/test/esm-to-commonjs.cjs',
  },
  transformIgnorePatterns: ['/node_modules/(?!devalue/)'],
  // Tests run the source. Threads and child processes, which jest does not load, run the build.
  moduleNameMapper: {
    ...Object.fromEntries(sources.map(([specifier, source]) => [`^${specifier}$`, `<rootDir>/${source}`])),
    '/build-folder\\.js$': '<rootDir>/test/build-folder.cjs',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
};
