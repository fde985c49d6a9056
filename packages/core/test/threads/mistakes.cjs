const { readFileSync } = require('node:fs');
const zlib = require('node:zlib');
const { postTask, registerClass, threadModule } = require('taskloom');

const self = threadModule(__filename);

/** The pool's thread never loads this. */
class Local {
  constructor(n) {
    this.n = n;
  }
  twice() {
    return new Local(2 * this.n);
  }
}
class LocalError extends Error {}
registerClass(Local);
registerClass(LocalError);

exports.add = (a, b) => a + b;
exports.countArguments = (...args) => args.length;
exports.echo = (value) => value;
exports.bufferSize = (view) => [view.buffer.byteLength, `${view}`];
exports.manyNumbers = () => new Array(4e6).fill(0.5);
exports.makeLocal = () => new Local(1);
exports.twice = (local) => local.twice();
exports.throwLocal = () => {
  throw Object.assign(new LocalError('no'), { local: new Local(1) });
};
exports.useNested = async () => {
  const error = await postTask(self.throwLocal()).catch((each) => each);
  return [(await postTask(self.twice(new Local(2)))).twice().n, error instanceof LocalError, error.local.twice().n];
};
exports.caught = () => {
  try {
    readFileSync('absent');
  } catch (error) {
    return [error, { held: new Map([[1, error]]) }];
  }
};
exports.depth = () => {
  let depth = 0;
  const descend = () => (depth++, descend(), 0);
  try {
    descend();
  } catch (error) {
    return [error.name, depth];
  }
};
exports.compressForEver = (onStart, method) => {
  const init = (_, type) =>
    type === 'ZLIB' && (onStart(), Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50));
  require('node:async_hooks').createHook({ init }).enable();
  for (;;) zlib[method]('x');
};
