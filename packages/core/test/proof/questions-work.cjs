const { currentTask } = require('taskloom');

exports.double = (n) => 2 * n;

/** Has each item doubled by the pool's thread, and logs it. After `limit` items it comes to its `ending`. */
async function* doubleItems({ id, limit, ending }, source, call) {
  let count = 0;
  if (limit > 0) {
    for await (const item of source) {
      console.log(id);
      yield await call(item);
      if (++count === limit) break;
    }
  }
  if (ending === 'throws') throw new Error(`task ${id}`);
  if (ending === 'exits') process.exit(1);
  if (ending === 'waits') await currentTask().sleep(1e9);
  while (ending === 'spins');
}

exports.doubleItems = doubleItems;

exports.collect = async (...args) => {
  const items = [];
  for await (const item of doubleItems(...args)) items.push(item);
  return items;
};

exports.invert = async function* (chunks) {
  for await (const chunk of chunks) {
    chunk[0] ^= 0xff;
    yield chunk;
  }
};
