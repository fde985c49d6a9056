const { currentTask } = require('taskloom');
const { Trace } = require('./trace.cjs');

/** The body of every task of the model, wherever it runs. A stubborn one goes on for a while after its signal. */
function act(context, index, { sleepMs, blockMs, isStubborn, throws, isBoxed }) {
  const trace = Trace.current;
  const finish = () => {
    trace.noteEnd(index);
    if (throws) throw new RangeError(`task ${index}`);
    // A Map cannot go through a slot, so both ways home are used.
    return isBoxed ? new Map([['index', index]]) : index;
  };
  if (blockMs) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, blockMs);
  if (sleepMs === undefined) return finish();
  return context.sleep(sleepMs).then(finish, async (reason) => {
    for (let turns = isStubborn ? 3 : 0; turns > 0; turns--) await context.yield();
    trace.noteEnd(index);
    throw reason;
  });
}

exports.act = act;

exports.run = (index, behavior, isSecondHalf) => {
  if (!isSecondHalf) Trace.current.noteStart(index);
  Trace.current.noteThreadStart(index);
  return act(currentTask(), index, behavior);
};
