// Loads on the first worker that tries, as a native addon that registers itself once does.
const { closeSync, openSync } = require('node:fs');
const { threadId } = require('node:worker_threads');

closeSync(openSync(process.env.REGISTRY, 'wx'));

exports.where = () => `${process.pid}.${threadId}`;
