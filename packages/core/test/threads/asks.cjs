const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const { writeSync } = require('node:fs');
const { currentTask, postTask, streamed, threadModule } = require('taskloom');

const self = threadModule(__filename);

exports.double = (n) => 2 * n;
exports.ask = (call, ...args) => call(...args);

exports.read = async (source) => {
  const items = [];
  for await (const item of source) items.push(item);
  return items;
};

exports.readAndExit = async (source) => {
  await source[Symbol.asyncIterator]().next();
  process.exit(3);
};

exports.hash = async (chunks) => {
  const hash = createHash('sha1');
  for await (const chunk of chunks) {
    if (chunk.includes('bad')) throw new Error('a bad upload');
    hash.update(chunk);
  }
  return hash.digest('hex');
};

exports.upperCase = async function* (chunks) {
  for await (const chunk of chunks) {
    if (chunk.includes('bad')) throw new Error('a bad chunk');
    yield Buffer.from(chunk.toString().toUpperCase());
  }
};

exports.passOn = (source) => currentTask().runner.postTask(self.read(source));
exports.readOwn = () => postTask(self.read(streamed([1, 2])));
exports.sendOwn = () => currentTask().runner.postTask(self.read(streamed([1, 2])));

exports.tearDown = async (notify, call) => notify(await call('asked'));

exports.log = async (text, times = 1) => {
  for (let time = 0; time < times; time++) {
    console.log(text);
    await new Promise((resolve) => setTimeout(resolve));
  }
  console.error(`${text}!`);
};

exports.logLater = (text) => void setTimeout(() => console.log(text), 1);

exports.writeBytes = (text) => {
  for (const byte of Buffer.from(text)) process.stdout.write(Uint8Array.of(byte));
};

exports.writeAround = () => {
  writeSync(1, 'descriptor\n');
  execFileSync(process.execPath, ['-e', 'console.error("program")'], { stdio: 'inherit' });
};
