import { privateEntries, publicEntries } from './scripts/entry-points.cjs';

const sources = Object.entries({ ...publicEntries, ...privateEntries });

export default {
  modulePathIgnorePatterns: ['<rootDir>/dist'],
  testMatch: ['**/*.test.ts'],
  testTimeout: 60_000,
  globalSetup: '<rootDir>/test/build-before-tests.cjs',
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
