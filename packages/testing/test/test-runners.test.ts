// Runs user-project/ against the built package, installed as a user's would be, under each test runner.
import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';

const root = join(__dirname, '../../..');
const tool = (path) => join(root, 'node_modules', path);
let project: string;

beforeAll(() => {
  project = realpathSync(mkdtempSync(join(tmpdir(), 'taskloom-user-')));
  cpSync(join(__dirname, 'user-project'), project, { recursive: true });
  writeFileSync(join(project, 'package.json'), '{}');
  // A copy, since test runners compile whatever a link leads to outside node_modules.
  for (const part of ['package.json', 'dist/node']) {
    cpSync(join(root, part), join(project, 'node_modules/taskloom', part), { recursive: true });
  }
  for (const name of ['ts-jest', 'tsx', 'typescript', 'vitest']) {
    symlinkSync(tool(name), join(project, 'node_modules', name), 'junction');
  }
});
afterAll(() => rmSync(project, { recursive: true, force: true }));

const tsJest = (module) => ({
  '\\.ts$': [
    'ts-jest',
    { tsconfig: { isolatedModules: true, module }, useESM: module === 'esnext', diagnostics: false },
  ],
});

function jestWith(file, more = {}) {
  const config = {
    testMatch: [`**/${file}`],
    transform: tsJest('commonjs'),
    testTimeout: 60_000,
    cacheDirectory: '<rootDir>/.cache',
    ...more,
  };
  return [tool('jest/bin/jest.js'), '--runInBand', '--config', JSON.stringify(config)];
}

test.each([
  ['jest with CommonJS', jestWith('in-jest.cjs')],
  ['jest with fake timers from the start', jestWith('in-jest.cjs', { fakeTimers: { enableGlobally: true } })],
  ['jest with ES modules', ['--experimental-vm-modules', ...jestWith('in-jest.mjs')]],
  [
    'jest with TypeScript as ES modules',
    [
      '--experimental-vm-modules',
      ...jestWith('in-jest.mjs', {
        extensionsToTreatAsEsm: ['.ts'],
        transform: tsJest('esnext'),
      }),
    ],
  ],
  ['vitest', [tool('vitest/vitest.mjs'), 'run']],
  ['node:test with tsx', ['--import', 'tsx', '--test', '--test-reporter=tap', 'in-node.mjs']],
  ['node:test', ['--test', '--test-reporter=tap', 'in-node.mjs']],
])(
  '%s',
  async (_name, args) => {
    const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
      cwd: project,
      timeout: 170_000,
    }).catch((error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    });
    expect(stripVTControlCharacters(stdout + stderr)).toMatch(/Tests:? +14 passed|# pass 14/);
  },
  180_000,
);
