// A scenario is one row of the table:
//
//   ours, peers   the contestants' names; each runs in a process of its own
//   prepare       (name, machine) => a function that runs one round, checks it, and gives { value, cpu }
//   reach         the target for the best peer's figure divided by ours; or
//   atMost        the target for our figure itself
import closures from './closures.js';
import responsiveness from './responsiveness.js';
import scaling from './scaling.js';
import threadTasks from './thread-tasks.js';

export const scenarios = { ...threadTasks, ...closures, ...responsiveness, ...scaling };
