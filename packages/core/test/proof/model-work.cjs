const { currentTask } = require('taskloom');
const { Trace } = require('./trace.cjs');

/** Passes through that many microtasks. */
async function hop(count) {
  for (let left = count; left > 0; left--) await null;
}

/** The body of every task of the model, wherever it runs. A stubborn one goes on for a while after its signal. */
function act(context, index, attempt, { sleepMs, blockMs, hops, yields, isStubborn, failures = 0, isBoxed }) {
  const trace = Trace.current;
  const finish = () => {
    trace.noteEnd(index + attempt);
    if (attempt < failures) throw new RangeError(`task ${index}`);
    // A Map cannot go through a slot, so both ways home are used.
    return isBoxed ? new Map([['index', index]]) : index;
  };
  if (blockMs) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, blockMs);
  if (sleepMs === undefined) {
    if (yields)
      return context
        .yield()
        .then(() => (trace.noteResumption(index + attempt), hop(hops)))
        .then(finish);
    return hops === undefined ? finish() : hop(hops).then(finish);
  }
  return context.sleep(sleepMs).then(finish, async (reason) => {
    for (let turns = isStubborn ? 3 : 0; turns > 0; turns--) await context.yield();
    trace.noteEnd(index + attempt);
    throw reason;
  });
}

exports.act = act;
exports.hop = hop;

/** `closureAttempt` is given to the second half of a task that began as a closure. */
exports.run = (index, behavior, closureAttempt) => {
  const attempt = closureAttempt ?? Trace.current.noteAttempt(index);
  if (closureAttempt === undefined) Trace.current.noteStart(index + attempt);
  Trace.current.noteThreadStart(index + attempt);
  return act(currentTask(), index, attempt, behavior);
};

/** The pool times each export by itself. This one is seldom slow, so its tasks go on travelling in batches. */
exports.runQuickly = exports.run;
