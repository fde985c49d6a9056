const { parentPort } = require('node:worker_threads');
const work = require('./work.cjs');

parentPort.once('message', ({ task, inputs, order, next }) => {
  parentPort.on('message', () => {
    let count = 0;
    // The last result is kept, or the compiler might leave out the making of it.
    for (let at; (at = Atomics.add(next, 0, 1)) < order.length; count++) exports.last = work[task](inputs[order[at]]);
    parentPort.postMessage(count);
  });
  parentPort.postMessage('holding');
});
parentPort.postMessage('started');
