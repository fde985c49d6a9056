// Runs the durable suites in the setups that `npm test` leaves out: through PgBouncer in transaction mode, and on the
// oldest peers that package.json allows. Usage: npm run test:durable -- [pooled|oldest] [jest's arguments]
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import config from '../../../jest.config.js';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));

const SETUPS = {
  pooled: {
    suites: ['postgres', 'transactions', 'stored-formats', 'failures'],
    env: { TASKLOOM_TEST_SETUP: 'pooled' },
  },
  oldest: {
    suites: ['redis', 'postgres', 'transactions', 'stores'],
    env: { NODE_OPTIONS: `--require ${JSON.stringify(pathOf('oldest-peers.cjs'))}` },
    names: { '^(bullmq|ioredis|pg)$': '$1-oldest' },
  },
};

const args = process.argv.slice(2);
for (const name of Object.hasOwn(SETUPS, args[0]) ? [args.shift()] : Object.keys(SETUPS)) {
  const { suites, env, names } = SETUPS[name];
  const settings = {
    ...config,
    rootDir: pathOf('../../..'),
    moduleNameMapper: { ...names, ...config.moduleNameMapper },
  };
  const files = suites.map((suite) => pathOf(`${suite}.test.ts`));
  const jest = [pathOf('../../../node_modules/jest/bin/jest.js'), '--config', JSON.stringify(settings), ...args];
  console.log(`The durable suites: ${name}`);
  const { status } = spawnSync(process.execPath, [...jest, '--runTestsByPath', ...files], {
    stdio: 'inherit',
    env: { ...process.env, ...env },
  });
  if (status !== 0) process.exitCode = 1;
}
