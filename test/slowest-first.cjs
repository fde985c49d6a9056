// jest starts with the files that took longest last time. A new checkout has no last time, and jest then goes by size,
// which leaves short files that run for long to the end, with the other cores idle.
const { default: Sequencer } = require('@jest/test-sequencer');

const SLOW =
  /contract\.test|test\/proof\/|durable\/test\/|\/test\/(git-install|package|typescript-modules|test-runners)\.|examples\/indexer\//;
const isSlow = ({ path }) => SLOW.test(path.replaceAll('\\', '/'));

module.exports = class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => isSlow(b) - isSlow(a));
  }
};
