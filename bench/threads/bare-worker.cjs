const { parentPort } = require('node:worker_threads');
const work = require('./work.cjs');

parentPort.on('message', ([name, input]) => parentPort.postMessage(work[name](input)));
