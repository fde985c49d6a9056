const taskloom = require('taskloom');

const work = taskloom.threadModule(require.resolve('./work.cjs'));

exports.whisper = (text) => taskloom.postTask(work.whisper(text));
