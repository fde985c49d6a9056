// Given to Node with --require: the drivers are then the oldest that package.json allows, for BullMQ too.
const Module = require('node:module');

const resolve = Module._resolveFilename;
Module._resolveFilename = function (request, ...rest) {
  return resolve.call(this, request.replace(/^(bullmq|ioredis|pg)$/, '$1-oldest'), ...rest);
};
