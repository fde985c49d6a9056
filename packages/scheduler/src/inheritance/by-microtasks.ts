// A page gives no way to follow an await. So a task's state stays in force through the microtasks that follow its
// start and each of its yields, and is lost at the first wait for anything else.
import type { Inheritance, SchedulingState } from '../scheduling-state.js';

/** Nothing tells when the last microtask has run. Counting them is what keeps the state from reaching another task. */
const MAX_MICROTASK_DEPTH = 64;

const RESOLVED = Promise.resolve();

let current: SchedulingState | undefined;
let depthLeft = 0;

function descend(): void {
  if (current !== undefined && --depthLeft > 0) return void RESOLVED.then(descend);
  current = undefined;
  depthLeft = 0;
}

export const inheritance: Inheritance = {
  current: () => current,

  run(state, callback) {
    current = state;
    try {
      return callback();
    } finally {
      current = undefined;
    }
  },

  resume(state) {
    if (depthLeft === 0) void RESOLVED.then(descend);
    current = state;
    depthLeft = MAX_MICROTASK_DEPTH;
  },

  end(state) {
    if (current === state) current = undefined;
  },
};
