import {
  currentThreadRunner,
  KeyedTaskRunner,
  ParallelTaskRunner,
  type RunnerOptions,
  SequencedTaskRunner,
  SingleThreadTaskRunner,
  type TaskRunner,
} from 'taskloom';
import type { Rig } from './rig.js';

/** One way to post tasks, as a TaskRunner on the global pool. */
export interface Subject {
  name: string;
  isSequence: boolean;
  /** Whether it takes options, and whether each call of `create` gives another runner. */
  isConstructed: boolean;
  hasOwnThread?: boolean;
  create(rig: Rig, options?: RunnerOptions): Promise<TaskRunner>;
}

/** The runner that tasks posted by `postTask` see, with that as its way of posting. */
async function runnerBehind(postTask: TaskRunner['postTask']): Promise<TaskRunner> {
  const runner = await postTask((context) => context.runner);
  return new Proxy(runner, {
    get(target, key) {
      const value = key === 'postTask' ? postTask : Reflect.get(target, key);
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
}

export const SUBJECTS: readonly Subject[] = [
  {
    name: 'SequencedTaskRunner',
    isSequence: true,
    isConstructed: true,
    create: async (_, options) => new SequencedTaskRunner(options),
  },
  {
    name: 'SingleThreadTaskRunner',
    isSequence: true,
    isConstructed: true,
    hasOwnThread: true,
    async create(rig, options) {
      const runner = new SingleThreadTaskRunner(options);
      rig.afterTest(() => runner[Symbol.asyncDispose]());
      return runner;
    },
  },
  { name: 'currentThreadRunner', isSequence: true, isConstructed: false, create: async () => currentThreadRunner() },
  {
    name: 'ParallelTaskRunner',
    isSequence: false,
    isConstructed: true,
    create: async (_, options) => new ParallelTaskRunner(options),
  },
  {
    name: 'KeyedTaskRunner',
    isSequence: true,
    isConstructed: true,
    create(_, options) {
      const keyed = new KeyedTaskRunner(options);
      return runnerBehind((task, taskOptions) => keyed.postTask('key', task, taskOptions));
    },
  },
  {
    name: 'pool.postTask',
    isSequence: false,
    isConstructed: false,
    create: ({ pool }) => runnerBehind((task, options) => pool.postTask(task, options)),
  },
];
