import { answerContract, sourceContract } from './answers.js';
import { endingContract } from './endings.js';
import { orderContract } from './order.js';
import type { Platform } from './platform.js';
import { Rig } from './rig.js';
import { shutdownContract } from './shutdown.js';
import { KINDS } from './stage.js';
import { SUBJECTS } from './subjects.js';
import { threadContract } from './threads.js';
import { valueContract } from './values.js';

/**
 * Declares the tests of the guarantees, for every runner and both kinds of task. They use the global pool, and
 * leave it to the caller to shut down. They need only `describe`, `test`, `beforeEach`, `afterEach` and plain
 * `expect` matchers, so that they run in a browser too.
 */
export function describeContract(platform: Platform, kinds = KINDS): void {
  describe('the contract of', () => {
    const rig = new Rig(platform);
    describe('values:', () => valueContract(rig));
    describe('bindCall:', () => answerContract(rig));
    describe('streamed:', () => sourceContract(rig));
    for (const subject of SUBJECTS) {
      for (const kind of kinds) {
        describe(`${subject.name}, with a ${kind}:`, () => {
          orderContract(rig, subject, kind);
          endingContract(rig, subject, kind);
          if (kind === 'thread task') threadContract(rig, subject);
          shutdownContract(rig, subject, kind);
        });
      }
    }
  });
}
