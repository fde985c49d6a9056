import { chai, JestAsymmetricMatchers, JestChaiExpect, JestExtend } from '@vitest/expect';
import { describeContract } from '../../../packages/core/test/contract/contract.js';
import { collectTests } from '../support/suite.js';
import { browserPlatform } from './contract-platform.js';

for (const plugin of [JestExtend, JestChaiExpect, JestAsymmetricMatchers]) chai.use(plugin);
chai.config.truncateThreshold = 0;

Object.assign(globalThis, {
  expect: chai.expect,
  contract: collectTests(() => describeContract(browserPlatform(crossOriginIsolated))),
});
