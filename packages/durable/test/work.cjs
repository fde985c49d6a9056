// The thread module of the durable tests. A log is a file, so that it orders events across processes,
// and a gate is a file that a task waits for.
const { appendFileSync, existsSync, readFileSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { isMainThread } = require('node:worker_threads');
const { currentTask } = require('taskloom');

const note = (log, line) => appendFileSync(log, `${line}\n`);

exports.note = (log, line) => void note(log, line);
exports.echo = (value) => value;
exports.where = () => ({ isMainThread, priority: currentTask().traits.priority });
exports.now = () => Date.now();
exports.text = (length) => 'x'.repeat(length);
exports.exit = () => process.exit(3);

exports.fail = (fields) => {
  throw Object.assign(new RangeError('out of stock', { cause: new Error('empty shelf') }), fields);
};

/** Fails until it has been run `failures` times. */
exports.flaky = (log, line, failures) => {
  note(log, line);
  const runs = readFileSync(log, 'utf8')
    .split('\n')
    .filter((other) => other === line).length;
  if (runs <= failures) throw new Error(`${line} failed on run ${runs}`);
  return runs;
};

/** Waits for its gate, or for its signal. */
exports.gated = async (log, line, gate) => {
  const task = currentTask();
  note(log, `${line} start`);
  try {
    while (!existsSync(gate)) await task.sleep(10);
  } finally {
    note(log, `${line} end`);
  }
};

/** Waits for its gate, whatever its signal says. */
exports.stubborn = async (log, line, gate) => {
  note(log, `${line} start`);
  while (!existsSync(gate)) await sleep(10);
  note(log, `${line} end`);
};

exports.slow = async (log, line, ms) => {
  note(log, `${line} start`);
  await sleep(ms);
  note(log, `${line} end`);
};

exports.compute = (log, line, gate) => {
  note(log, line);
  // It never yields, yet leaves the cores to other tests.
  while (!existsSync(gate)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
};

exports.killProcess = (log) => {
  note(log, 'killing');
  process.kill(process.pid, 'SIGKILL');
};

/** Reports each value, then waits for its gate if it has one. */
exports.report = async (values, gate) => {
  const { reportProgress } = require('taskloom/durable');
  await sleep(1);
  for (const value of values) reportProgress(value);
  while (gate && !existsSync(gate)) await currentTask().sleep(10);
};

exports.notFound = () => {
  throw new (require('taskloom').TaskloomError)('ERR_NOT_FOUND', 'No such customer');
};

/** Gives what it knows of itself after an await, or throws that until it is in the attempt `until`. */
exports.whoAmI = async (until = 1) => {
  const { currentDurableTask } = require('taskloom/durable');
  await sleep(1);
  const me = currentDurableTask();
  if (me?.attempt < until) throw new Error('not yet');
  return me;
};

exports.decline = (log, isSubclass) => {
  const { PermanentError } = require('taskloom/durable');
  class CardDeclined extends PermanentError {
    name = 'CardDeclined';
  }
  note(log, 'declined');
  throw new (isSubclass ? CardDeclined : PermanentError)('no funds');
};

/** Posts a task to a queue, and awaits its result. */
exports.parent = async (queue, url, options) => {
  const { DurableTaskRunner } = require('taskloom/durable');
  const runner = new DurableTaskRunner(queue, { url });
  const work = require('taskloom').threadModule(__filename, { name: 'work' });
  try {
    return await (await runner.postTask(work.echo('child'), options)).result({ signal: currentTask().signal });
  } finally {
    await runner.close();
  }
};
