// A scenario is one row of the table:
//
//   ours, peers      the contestants' names; each runs in a process of its own
//   limit            one more contestant, which shows how far any library could go
//   prepare          (name, machine) => a function that is given a round's number, runs it, checks it, and gives
//                    { value, cpu, main }: the figure, the process's CPU time and its main thread's
//   trials           how many new processes each contestant gets, one after the other; 1 if not given
//   warmUps, rounds  how many rounds each process runs before it is measured, and how many are measured
//   isMoreBetter     for a rate; otherwise the lowest figure is the best
//   feeds            { title, tasks }, to list the row among those that say how many cores a pool can feed
const FILES = [
  'start-up',
  'real-jobs',
  'server',
  'thread-tasks',
  'pages',
  'processes',
  'sync-calls',
  'parallel-loops',
  'closures',
  'responsiveness',
  'scaling',
  'cron-jobs',
];

/** Each names its file, so that a contestant loads no other: what it had loaded would shorten a library's start. */
export const scenarios = {};
for (const file of FILES) {
  const { default: rows } = await import(`./${file}.js`);
  for (const [id, row] of Object.entries(rows)) scenarios[id] = { ...row, id, file };
}
