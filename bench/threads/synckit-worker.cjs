const { runAsWorker } = require('synckit');
const { doubleLater } = require('./async-work.cjs');

runAsWorker(doubleLater);
