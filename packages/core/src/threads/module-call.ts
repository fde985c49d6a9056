import { host } from '#host';
import { quote } from '../task/errors.js';
import { THREAD_TASK, ThreadCall } from '../task/thread-call.js';
import { hasWarnings, warn } from '../task/warning.js';

/** The calls that have been treated as their results in this turn of the event loop, and not posted since. */
let suspects: Set<ThreadCall> | undefined;
const warnedOf = /* @__PURE__ */ new Set<string>();

/** It is no mistake yet: an async function may return a task for its caller to post. */
function suspect(call: ThreadCall): void {
  if (suspects === undefined) host.nextTurn(warnOfSuspects);
  (suspects ??= new Set()).add(call);
}

function warnOfSuspects(): void {
  for (const { target } of suspects!) {
    if (warnedOf.has(target.taskName)) continue;
    warnedOf.add(target.taskName);
    warn(
      `A call of ${quote(target.taskName)} was awaited or used as a value, but not posted, so it has not run. ` +
        'Calling a function of a thread module only makes a task: pass that to postTask(), and await what that returns',
    );
  }
  suspects = undefined;
}

/** The task that a thread module's function returns. It notices when it is mistaken for its result. */
export class ModuleCall extends ThreadCall {
  /** Whatever posts a task reads this first, in every version. */
  override get [THREAD_TASK](): true {
    if (hasWarnings) suspects?.delete(this);
    return true;
  }

  /** `await` looks for this, and finds nothing. */
  get then(): undefined {
    if (hasWarnings) suspect(this);
    return undefined;
  }

  /** Its fields hold the module's path and the arguments, which a server should not send out. */
  toJSON(): string {
    if (hasWarnings) suspect(this);
    return this.target.exportName;
  }
}
