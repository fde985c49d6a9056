// Stands in for host/node/build-folder.ts, whose own folder holds no built thread entry.
const { join } = require('node:path');

exports.buildFolder = () => join(__dirname, '../dist/node');
