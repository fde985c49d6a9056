// Shows that the model tests and the chaos test can fail: breaks a copy of the core in one way after another, and
// runs them on it with the seeds and sizes of `npm test`.
//
//   node scripts/break-scheduler.js [a pattern for the names of the breaks]
//   node scripts/break-scheduler.js --stale    only lists the breaks whose text is no longer in the source
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const VIRTUAL = "require('./model.cjs').checkModel({ host: 'virtual', seed: 1, runs: 300, shrinks: false })";
const REAL = "require('./model.cjs').checkModel({ host: 'real', seed: 1, runs: 20 })";
const POSTS = "require('./thread-posts.cjs').checkThreadPosts({ seed: 1, runs: 25 })";
const DEADLOCKS = "require('./deadlocks.cjs').checkDeadlocks({ seed: 1, runs: 300 })";
const CALLBACKS = `require('./callback-memory.cjs').runCallbacks({ tasks: 2000 }).then((megabytes) => {
  if (megabytes > 200) throw new Error(megabytes + ' MB were kept');
})`;
const MISHAPS = "require('./lifetimes.cjs').checkMishaps({})";
const LIFETIMES = "require('./lifetimes.cjs').runLifetimes({ seed: 1, rounds: 2 })";
const TREE = "require('./recursion.cjs').checkForkJoin({ way: 'its runner', depth: 6 })";
const IMPORTED = "require('./recursion.cjs').checkForkJoin({ way: 'the imported postTask', depth: 3, leafMs: 0 })";
const CHAOS = "require('./chaos.cjs').runChaos({ seed: 1, tasks: 30000 })";
const PROCESSES = "require('./process-chaos.cjs').runProcessChaos({ seed: 1, tasks: 4000 })";

/** For what no random program can see. */
const jest = (file) =>
  `require('jest').runCLI({ _: ['${file}'], runInBand: true, silent: true }, ['../../../..']).then(({ results }) => {
    const failed = results.testResults.flatMap((each) => each.testResults).find(({ status }) => status === 'failed');
    if (failed || results.numPassedTests === 0) throw new Error(failed?.title ?? 'No test ran');
  })`;

/** A name, the check that should notice, a file of the core, and what to replace in it. */
const BREAKS = [
  ['a sequence runs newest first', VIRTUAL, 'engine/sequence.ts', 'this.queue.push(task)', 'this.queue.unshift(task)'],
  [
    'an abort frees the turn of a running closure',
    VIRTUAL,
    'engine/loop-lane.ts',
    '= Promise.resolve(result).then(',
    '= Promise.race([result, new Promise((end) => task.watch({ onEnded: end }))]).then(',
  ],
  [
    'maxConcurrency is one too high',
    VIRTUAL,
    'engine/gate.ts',
    'this.load, maxConcurrency)',
    'this.load, maxConcurrency + 1)',
  ],
  [
    'a pause recalls nothing',
    VIRTUAL,
    'runners/runner-controls.ts',
    'isPaused = true;\n    this.recallTurns();',
    'isPaused = true;\n    for (const { gate } of this.binding.cores) gate.regroup([]);',
  ],
  ['a rate limit forgets tasks that have passed', VIRTUAL, 'engine/gate.ts', 'started + this.unbegun', 'started'],
  [
    'maxQueued is one too high',
    VIRTUAL,
    'engine/runner-core.ts',
    'this.queued >= this.settings',
    'this.queued > this.settings',
  ],
  ['a delay ends 1 ms early', VIRTUAL, 'engine/runner-core.ts', 'now() + delayMs', 'now() + delayMs - 1'],
  [
    'equal due times swap',
    VIRTUAL,
    'scheduler/due-heap.ts',
    'this.orders[index] < order',
    'this.orders[index] > order',
  ],
  ['an ending does not wake the gate', VIRTUAL, 'engine/runner-core.ts', 'if (!gate.isOpen) gate.advance();', ''],
  ['urgent work does not lift its sequence', VIRTUAL, 'engine/sequence.ts', '=== 1) this.rerank();', '=== 1);'],
  [
    'waitIdle waits for the newest task only',
    VIRTUAL,
    'engine/live-tasks.ts',
    'if (older === undefined) return barriers;',
    'return barriers;',
  ],
  ['a shutdown drops block tasks', VIRTUAL, 'engine/pool-shutdown.ts', '(task) => !this.blocks(task)', '() => true'],
  ['a key is never forgotten', VIRTUAL, 'runners/key-sequence.ts', '--this.tasks === 0', '--this.tasks < 0'],
  [
    'lesser closures run amid the microtasks of an urgent one',
    VIRTUAL,
    'engine/time-slices.ts',
    'if (rank < this.floor)',
    'if (false)',
  ],
  [
    'a closure that has yielded loses its priority',
    VIRTUAL,
    'engine/loop-lane.ts',
    '&& !this.mayRun(',
    "&& !('resume' in entry) && !this.mayRun(",
  ],
  ['a closure that returns a handle keeps its place', VIRTUAL, 'engine/loop-lane.ts', 'runner.gate.endTurn(task);', ''],
  [
    'then() returns no promise',
    VIRTUAL,
    'engine/posted-task.ts',
    'if (isAdoption(onCompleted, onRejected))',
    'if (onCompleted)',
  ],
  ['a deadlock is silent', DEADLOCKS, 'engine/awaiting-closures.ts', 'watched.forEach(warnOfStuckTasks)', '0'],
  ['a deadlock is named twice', DEADLOCKS, 'engine/self-wait.ts', 'task.flags |= Flag.Suspected', 'task.flags |= 0'],
  [
    'a weight does not count against a limit',
    VIRTUAL,
    'engine/gate.ts',
    'used + task.spec.weight <= limit',
    'used < limit',
  ],
  ['a rate forgets the weight of a start', VIRTUAL, 'engine/gate.ts', 'now(), task.spec.weight)', 'now(), 1)'],
  [
    'a heavy task goes to the back',
    VIRTUAL,
    'engine/gate.ts',
    'if (!this.makeRoom(task, rank)) break;',
    'if (!this.makeRoom(task, rank)) { if (task.spec.weight > 1) waiting.remove(task), this.wait(task, false); break; }',
  ],
  [
    'a new rate spares the tasks that have passed',
    VIRTUAL,
    'runners/runner-controls.ts',
    'checkRateLimit);\n    this.recallTurns();',
    'checkRateLimit);\n    for (const { gate } of this.binding.cores) gate.regroup([]);',
  ],
  ['a backoff does not grow', VIRTUAL, 'task/retry-policy.ts', 'backoffMs * 2 **', 'backoffMs * 1 **'],
  ['a retry does not wait for the code that timed out', VIRTUAL, 'engine/retry.ts', 'await returned;', ''],
  [
    'a later task follows a retried one to its thread',
    REAL,
    'engine/sequence.ts',
    'previous.spec.retry !== undefined',
    'false',
  ],
  ['a task is retried without the buffers that it moved', POSTS, 'engine/retry.ts', '!task.has(Flag.Moved)', 'true'],
  ['includeLater overlooks delayed tasks', VIRTUAL, 'engine/runner-waits.ts', 'task.id > lastTaskId', 'false'],
  [
    "a thread's post loses its transfer list",
    POSTS,
    'threads/pool-side/from-worker/worker-requests.ts',
    'args, values[3])',
    'args, undefined)',
  ],
  [
    'a cancel leaves its task on the thread',
    CHAOS,
    'engine/runner-core.ts',
    'return task.thread!.withdraw(',
    'return toRunLater && task.thread!.withdraw(',
  ],
  [
    'a pause leaves batches on their threads',
    REAL,
    'engine/runner-core.ts',
    'return task.thread!.withdraw(',
    'return !toRunLater && task.thread!.withdraw(',
  ],
  ['a follower returns to the back', REAL, 'engine/sequence.ts', 'this.queue.unshift(task)', 'this.queue.push(task)'],
  [
    'a thread does not announce its results',
    REAL,
    'threads/inside/board-intake.ts',
    'if (this.hasNews) this.wakePool();',
    '',
  ],
  [
    'a claimed task is taken back',
    CHAOS,
    'threads/pool-side/transport/board-transport.ts',
    'board.swapState(number, SlotState.Queued,',
    'board.swapState(number, board.stateOf(number),',
  ],
  [
    'a thread is never prompted to collect',
    CALLBACKS,
    'threads/pool-side/transport/reference-table.ts',
    'this.port.post([ToThread.Collect]);',
    ';',
  ],
  [
    'arguments are read again after a take-back',
    CHAOS,
    'threads/pool-side/in-flight/call-writer.ts',
    'if (!(call instanceof EncodedCall))',
    'if (false)',
  ],
  [
    'a ring overwrites what is in use',
    CHAOS,
    'threads/wire/byte-ring.ts',
    'at + size >= head) return -1;',
    'false) return -1;',
  ],
  [
    'a Buffer brings its neighbours',
    jest('wire/value-encoder.test'),
    'threads/wire/value-encoder.ts',
    'view.byteLength < buffer.byteLength &&',
    'false &&',
  ],
  ['a transfer mark outlives its sending', POSTS, 'threads/wire/value-walk.ts', 'transfers.delete(value);', ''],
  [
    'a runaway task keeps its thread',
    CHAOS,
    'threads/pool-side/in-flight/cancellation.ts',
    'if (task.isAbandoned) this.startGrace(task.slot, task);',
    '',
  ],
  [
    'a thread keeps a failed load',
    MISHAPS,
    'threads/local/failed-loads.ts',
    'return this.askForNewThread();',
    'return;',
  ],
  [
    'waits add threads without bound',
    TREE,
    'threads/pool-side/dispatch/nested-wait-limit.ts',
    'if (used < this.open) return next;',
    'if (used < Infinity) return next;',
  ],
  [
    'each thread starts a pool',
    IMPORTED,
    'threads/pool-side/dispatch/forwarding-lane.ts',
    'threadState.thread !== undefined &&',
    'false &&',
  ],
  ['exit handlers do not run', MISHAPS, 'threads/inside/thread-life.ts', '(link.scope.exit ? ', '(false ? '],
  [
    'live objects are not disposed of',
    MISHAPS,
    'threads/inside/thread-life.ts',
    'await this.resolver.disposeAll(report);',
    '',
  ],
  [
    'a crash names no earlier task',
    MISHAPS,
    'threads/pool-side/workers/crash-error.ts',
    'recentNames.length > 0',
    'false',
  ],
  [
    'a sequence overlaps on a shared thread',
    LIFETIMES,
    'threads/pool-side/workers/worker-load.ts',
    'this.isShared ? undefined : ',
    '',
  ],
  [
    'a batch overshoots recycleAfter',
    LIFETIMES,
    'threads/pool-side/workers/worker-load.ts',
    'Math.min(this.maxTasks, this.recycle.tasksLeft)',
    '(this.recycle.tasksLeft > 0 ? this.maxTasks : 0)',
  ],
  [
    'a stream waits for credit that it has',
    PROCESSES,
    'threads/inside/stream-producer.ts',
    'if (this.credit === 0) await',
    'await',
  ],
];

const root = fileURLToPath(new URL('..', import.meta.url));
const sourceOf = (folder, file) => join(folder, 'packages/core/src', file);

const stale = BREAKS.filter(([, , file, sound]) => {
  const path = sourceOf(root, file);
  return !existsSync(path) || !readFileSync(path, 'utf8').includes(sound);
});
for (const [name, , file] of stale) console.log(`${name}: NO LONGER APPLIES to ${file}`);
if (stale.length > 0) process.exitCode = 1;
if (process.argv.includes('--stale')) process.exit();

const copy = mkdtempSync(join(tmpdir(), 'taskloom-broken-'));

/** The first line of the failure, or undefined if the check passes. */
function failureOf(check) {
  execFileSync(process.execPath, ['scripts/build.js', '--no-types'], { cwd: copy, stdio: 'inherit' });
  const onFailure = '(error) => (console.log((error.cause ?? error).message), process.exit(1))';
  const script = `${check}.then(() => process.exit(0), ${onFailure})`;
  const cwd = join(copy, 'packages/core/test/proof');
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [...(check === CALLBACKS ? ['--expose-gc'] : []), '-e', script],
    {
      cwd,
      encoding: 'utf8',
    },
  );
  return status === 0 ? undefined : (stdout.match(/.+/) ?? stderr.match(/^\w*Error.*/m) ?? ['a crash'])[0];
}

try {
  for (const name of [
    'api',
    'packages',
    'scripts',
    'test',
    'jest.config.js',
    'package.json',
    'tsconfig.json',
    'tsconfig.base.json',
  ]) {
    cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');
  const pattern = new RegExp(process.argv.slice(2).join(' '));
  const breaks = BREAKS.filter((each) => pattern.test(each[0]) && !stale.includes(each));
  for (const check of new Set(breaks.map((each) => each[1]))) {
    const failure = failureOf(check);
    if (failure !== undefined) throw new Error(`${check} fails with nothing broken: ${failure}`);
  }
  for (const [name, check, file, sound, broken] of breaks) {
    const path = sourceOf(copy, file);
    const source = readFileSync(path, 'utf8');
    writeFileSync(path, source.replace(sound, broken));
    const failure = failureOf(check);
    writeFileSync(path, source);
    console.log(`${name}: ${failure ? `caught (${failure.slice(0, 90)})` : 'MISSED'}`);
    if (failure === undefined) process.exitCode = 1;
  }
} finally {
  rmSync(copy, { recursive: true });
}
