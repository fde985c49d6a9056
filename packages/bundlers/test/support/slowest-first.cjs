// With no earlier run to go by, jest starts the largest files first, and would leave Next to run alone at the end.
const { default: Sequencer } = require('@jest/test-sequencer');

const isSlow = ({ path }) => /(next-\w+|astro)\.app\.ts$/.test(path);

module.exports = class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => isSlow(b) - isSlow(a));
  }
};
