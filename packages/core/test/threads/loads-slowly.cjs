require('./gate.cjs').waitAt(require('node:worker_threads').getEnvironmentData('gate'));

exports.step = () => {};
