// Threads that contend for the shared-memory primitives. Each works by blocking, or without.
const { ConditionVariable, Mutex, WaitableEvent } = require('taskloom/threading');

const lock = (mutex, blocks) => (blocks ? mutex.lock() : mutex.lockAsync());

/** Adds to `cells[0]` without Atomics, and takes long between the read and the write. */
exports.add = async (mutexBuffer, startBuffer, cells, times, blocks) => {
  const mutex = new Mutex(mutexBuffer);
  const start = new WaitableEvent(startBuffer);
  start.wait();
  for (let index = 0; index < times; index++) {
    await lock(mutex, blocks);
    const before = cells[0];
    if (index % 64 === 0) Atomics.wait(cells, 1, 0, 0.01);
    cells[0] = before + 1;
    mutex.unlock();
  }
};

/** Moves `cells[0]` on whenever it is this player's turn. One lost wake-up stops the game for good. */
exports.takeTurns = async (mutexBuffer, changedBuffer, cells, player, players, rounds, blocks) => {
  const mutex = new Mutex(mutexBuffer);
  const changed = new ConditionVariable(changedBuffer);
  for (let round = 0; round < rounds; round++) {
    await lock(mutex, blocks);
    await changed[blocks ? 'wait' : 'waitAsync'](mutex, () => cells[0] % players === player);
    cells[0]++;
    mutex.unlock();
    changed[players === 2 ? 'notifyOne' : 'notifyAll']();
  }
};

exports.echo = (pingBuffer, pongBuffer, rounds) => {
  const [ping, pong] = [new WaitableEvent(pingBuffer), new WaitableEvent(pongBuffer)];
  for (let round = 0; round < rounds; round++) {
    ping.wait();
    ping.reset();
    pong.signal();
  }
};

exports.useMutex = (buffer, method) => new Mutex(buffer)[method]();

exports.holdBriefly = (buffer, takenBuffer) => {
  const mutex = new Mutex(buffer);
  mutex.lock();
  new WaitableEvent(takenBuffer).signal();
  new WaitableEvent().wait(100);
  mutex.unlock();
};
