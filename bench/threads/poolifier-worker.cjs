const { ThreadWorker } = require('poolifier');
const work = require('./work.cjs');

// poolifier awaits only a function that is declared async.
module.exports = new ThreadWorker({ ...work, index: async (input) => work.index(input) });
