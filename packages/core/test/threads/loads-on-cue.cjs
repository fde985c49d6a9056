// Its load blocks, and lasts until the test makes a file.
const { existsSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');

writeFileSync(join(process.env.CUES, 'loading'), '');
do Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
while (!existsSync(join(process.env.CUES, 'load')));

exports.run = (report) => report('started');
