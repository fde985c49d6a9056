// Runs of a repeating task never overlap or pile up, and one that throws does not stop the next.
import { createTaskRunner, initGlobalThreadPool } from 'taskloom';

initGlobalThreadPool({ onError: (error, task) => console.log(`"${task?.name}" failed: ${String(error)}`) });
const monitor = createTaskRunner({ name: 'monitor' });
let attempts = 0;

const polling = monitor.postRepeatingTask(
  () => {
    console.log(`Attempt ${++attempts}`);
    if (attempts === 2) throw new Error('no answer');
    if (attempts === 4) polling.stop();
  },
  100,
  // 'fixed-rate' keeps to a grid. The default, 'fixed-delay', counts from the end of each run.
  { name: 'poll', mode: 'fixed-rate' },
);
