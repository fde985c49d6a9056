// Every in-process queue behind one interface: `post(closure)` runs closures in order, one at a time unless
// it is given a `concurrency`.

const taskloom = (poolOptions) => async (concurrency) => {
  const { createTaskRunner, ParallelTaskRunner, ThreadPool } = await import('taskloom');
  const pool = new ThreadPool(poolOptions);
  const runner = concurrency
    ? new ParallelTaskRunner({ pool, maxConcurrency: concurrency })
    : createTaskRunner({ pool });
  return (closure) => runner.postTask(closure);
};

export const queues = {
  taskloom: taskloom(),
  'taskloom, no context': taskloom({ propagateContext: false }),

  async 'p-queue'(concurrency = 1) {
    const { default: PQueue } = await import('p-queue');
    const queue = new PQueue({ concurrency });
    return (closure) => queue.add(closure);
  },

  async 'p-limit'(concurrency = 1) {
    const { default: pLimit } = await import('p-limit');
    return pLimit(concurrency);
  },

  async fastq(concurrency = 1) {
    const { default: fastq } = await import('fastq');
    const queue = fastq.promise(async (closure) => closure(), concurrency);
    return (closure) => queue.push(closure);
  },

  /** It takes only functions that return a promise. */
  async '@henrygd/queue'(concurrency = 1, { areAsync = false } = {}) {
    const { newQueue } = await import('@henrygd/queue');
    const queue = newQueue(concurrency);
    return areAsync ? queue.add : (closure) => queue.add(async () => closure());
  },

  /** It gives nothing to await. */
  async 'React scheduler'() {
    const { default: scheduler } = await import('scheduler');
    return (closure) => scheduler.unstable_scheduleCallback(scheduler.unstable_NormalPriority, closure);
  },
};

export const PROMISE_QUEUES = ['p-queue', 'p-limit', 'fastq', '@henrygd/queue'];

/** Those that have priorities. Urgent closures run one at a time, in order, and ahead of lesser ones. */
export const priorityQueues = {
  async taskloom() {
    const { createTaskRunner } = await import('taskloom');
    const [urgent, lesser] = ['user-blocking', 'best-effort'].map((priority) => createTaskRunner({ priority }));
    return { postUrgent: (closure) => urgent.postTask(closure), postLesser: (closure) => lesser.postTask(closure) };
  },

  async 'p-queue'() {
    const { default: PQueue } = await import('p-queue');
    const queue = new PQueue({ concurrency: 1 });
    return {
      postUrgent: (closure) => queue.add(closure, { priority: 1 }),
      postLesser: (closure) => queue.add(closure),
    };
  },
};
