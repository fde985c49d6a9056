// The first and the last word to a worker: what it is to set up, and that it is to tear down and exit.
import type { Delay } from '../../../scheduler/delay-queue.js';
import { notCloneableError, TaskloomError } from '../../../task/errors.js';
import { keepParcel, packParcel } from '../../wire/parcel.js';
import { type HookCall, type MessageToThread, ToThread } from '../../wire/protocol.js';
import { ioThreadFlag } from '../from-worker/named-runner.js';
import type { LaneSettings } from '../lane-settings.js';
import type { Connection } from '../transport/connection.js';

/** The time that a worker has to tear down is `killAfterMs`, within these bounds. */
const MIN_GRACE_MS = 2000;
const MAX_GRACE_MS = 30_000;
/** The worker keeps the grace itself, and then runs its exit handlers. This is for those, and for one that is stuck. */
const EXIT_MS = 1000;

function sendHook(
  { options }: LaneSettings,
  connection: Connection,
  hook: 'setUpThread' | 'tearDownThread',
  build: (call: HookCall | undefined) => MessageToThread,
): void {
  const call = options[hook];
  if (call === undefined) return connection.post(build(undefined));
  const { module, exportName, taskName } = call.target;
  try {
    // It moves no buffer, since every worker is sent the same values.
    const values = packParcel(keepParcel(connection.encode(call.args)), connection.references, []);
    connection.post(build([module, exportName, taskName, values]));
  } catch (cause) {
    throw notCloneableError(`An argument of ${hook}`, cause);
  }
}

/** Throws if the arguments of the set-up cannot cross. */
export function sendSetUp(lane: LaneSettings, connection: Connection): void {
  const { owner, options, isReplaceable } = lane;
  const ioFlag = options.host.sharesMemory ? ioThreadFlag() : undefined;
  const parksTasks = lane.tasksPerThread > 1;
  const maxHeapBytes = isReplaceable ? options.recycleAfterHeapMb * 2 ** 20 : Infinity;
  sendHook(lane, connection, 'setUpThread', (setUp) => [
    ToThread.Welcome,
    owner?.loopType,
    ioFlag,
    { isReplaceable, parksTasks, maxHeapBytes, setUp },
  ]);
}

/** Returns the deadline, at which `kill` is called. */
export function sendTearDown(lane: LaneSettings, connection: Connection, kill: () => void): Delay {
  const { errors } = lane.pool;
  const graceMs = Math.min(Math.max(lane.options.killAfterMs, MIN_GRACE_MS), MAX_GRACE_MS);
  try {
    sendHook(lane, connection, 'tearDownThread', (tearDown) => [ToThread.Leave, graceMs, tearDown]);
  } catch (error) {
    errors.report(error, undefined);
    connection.post([ToThread.Leave, graceMs, undefined]);
  }
  const giveUp = (): void => {
    const message = `A thread was ended, because it had not torn down and exited in ${graceMs + EXIT_MS} ms`;
    errors.report(new TaskloomError('ERR_TASK_TIMEOUT', message), undefined);
    kill();
  };
  return lane.after(graceMs + EXIT_MS, giveUp, true);
}
