const { parentPort } = require('node:worker_threads');
const { expose } = require('comlink');
const nodeEndpoint = require('comlink/dist/umd/node-adapter.js');

expose(require('./work.cjs'), nodeEndpoint(parentPort));
