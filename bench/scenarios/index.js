// A scenario is one row of the table:
//
//   ours, peers   the contestants' names; each runs in a process of its own
//   prepare       (name, machine) => a function that runs one round, checks it, and gives { value, cpu }
//   isMoreBetter  for a rate; otherwise the lowest figure is the best
import closures from './closures.js';
import cronJobs from './cron-jobs.js';
import parallelLoops from './parallel-loops.js';
import processes from './processes.js';
import realJobs from './real-jobs.js';
import responsiveness from './responsiveness.js';
import scaling from './scaling.js';
import server from './server.js';
import threadTasks from './thread-tasks.js';

export const scenarios = {
  ...realJobs,
  ...server,
  ...threadTasks,
  ...processes,
  ...parallelLoops,
  ...closures,
  ...responsiveness,
  ...scaling,
  ...cronJobs,
};
