// The work runs on a worker thread, and its outcome comes back as a task on the runner that you name.
import { createTaskRunner, currentThreadRunner, threadModule } from 'taskloom';

const { countPrimes } = threadModule<typeof import('./primes.js')>(new URL('./primes.js', import.meta.url));
const background = createTaskRunner({ name: 'background' });
const ui = currentThreadRunner();

for (const limit of [10_000_000, -1, 100]) {
  background.postTaskAndReplyWithResult(
    countPrimes(limit),
    (outcome) => console.log(outcome.ok ? `${outcome.value} primes below ${limit}` : String(outcome.error)),
    ui,
  );
}

// This kind of reply takes no result, and runs only if its task completed.
background.postTaskAndReply(countPrimes(1000), () => console.log('All counted'), ui);

ui.postTask(() => console.log('Meanwhile, the UI runner is free'));
