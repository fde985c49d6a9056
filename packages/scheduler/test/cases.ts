// What the specification asks, as programs and their logs. They run on ours, and on Chromium's own as a check of the logs.
import type * as Ours from 'taskloom/scheduler';

export type Api = Pick<typeof Ours, 'scheduler' | 'TaskController' | 'TaskSignal' | 'TaskPriorityChangeEvent'>;

interface Tools extends Api {
  log(...words: unknown[]): void;
  /** Posts a task that logs `word`. */
  post(word: string, options?: any): Promise<unknown>;
  /** Logs the value, or the error's name. */
  ending(promise: Promise<unknown>): Promise<void>;
}

interface Case {
  expected: string;
  /** It needs a state to be followed through any await, which a page does not let a script do. */
  followsAwaits?: boolean;
  run(tools: Tools): unknown;
}

const BLOCKING = { priority: 'user-blocking' } as const;
const BACKGROUND = { priority: 'background' } as const;
const timer = () => new Promise((wake) => setTimeout(wake));

function thrownBy(action: () => unknown) {
  try {
    return void action();
  } catch (error: any) {
    return error.name;
  }
}

/** Logs whether a continuation comes before or after a user-visible task that was posted first. */
async function race({ scheduler, post, log }: Tools) {
  const rival = post('rival');
  await scheduler.yield();
  log('resumed');
  await rival;
}

export const cases: Record<string, Case> = {
  'tasks run by priority, and then by age': {
    expected: 'c f b d a e',
    run: ({ post }) =>
      Promise.all([
        post('a', BACKGROUND),
        post('b'),
        post('c', BLOCKING),
        post('d', { priority: 'user-visible' }),
        post('e', BACKGROUND),
        post('f', BLOCKING),
      ]),
  },
  'a task gives its value, its error, or what its promise does': {
    expected: '1 RangeError 2 SyntaxError 3',
    async run({ scheduler, ending }) {
      await ending(scheduler.postTask(() => 1));
      await ending(scheduler.postTask(() => [].length.toFixed(-1)));
      await ending(scheduler.postTask(() => timer().then(() => 2)));
      await ending(scheduler.postTask(async () => JSON.parse('{')));
      await ending(scheduler.postTask(() => ({ then: (resolve) => resolve(3) })));
    },
  },
  'a callback gets no arguments and no this': {
    expected: '0 true',
    run: ({ scheduler, log }) =>
      scheduler.postTask(function (this: unknown, ...args: unknown[]) {
        log(args.length, this === undefined);
      }),
  },
  'every microtask of the poster, and of each task, runs before the next task': {
    expected: 'poster first second',
    async run({ scheduler, post, log }) {
      const logLate = async (word: string) => {
        for (let hops = 0; hops < 200; hops++) await null;
        log(word);
      };
      await scheduler.postTask(() => {});
      await Promise.all([scheduler.postTask(() => logLate('first')), post('second'), logLate('poster')]);
    },
  },
  'a task that waits holds up no other': {
    expected: 'second first',
    async run({ scheduler, post, log }) {
      const first = scheduler.postTask(() => second.then(() => log('first')), BLOCKING);
      const second = post('second');
      await first;
    },
  },
  'a wrong argument is a rejection': {
    expected: Array(9).fill('TypeError').join(' '),
    async run({ scheduler, post, ending }) {
      await ending(scheduler.postTask(5 as any));
      const wrong = [5, { priority: 'best-effort' }, { priority: null }, { signal: null }, { signal: {} }];
      for (const options of [...wrong, { delay: -1 }, { delay: NaN }, { delay: Infinity }])
        await ending(post('ran', options));
    },
  },
  'options are converted as the platform converts them': {
    expected: 'a b c d e',
    async run({ post }) {
      await post('a', null);
      await post('b', { delay: '1' });
      await post('c', { delay: -0.5 });
      await post('d', { delay: null });
      await post('e', { priority: { toString: () => 'background' } });
    },
  },
  'a delayed task is never early, and is in the way of no other': {
    expected: 'true other',
    async run({ scheduler, post, log }) {
      const start = performance.now();
      // A page's clock is coarse.
      const delayed = scheduler.postTask(() => performance.now() - start >= 19.8, { delay: 20, ...BLOCKING });
      log(await delayed);
      const controller = new AbortController();
      const distant = post('ran', { delay: 1e9, signal: controller.signal, ...BLOCKING }).catch(() => {});
      await post('other', BACKGROUND);
      controller.abort();
      await distant;
    },
  },
  'an abort rejects with its reason: before the post, in the queue, in a delay, in the callback': {
    expected: 'early queued delayed inside AbortError',
    async run({ scheduler, TaskController, post, ending }) {
      await ending(post('ran', { signal: AbortSignal.abort('early') }));
      for (const [reason, delay] of Object.entries({ queued: 0, delayed: 1e9 })) {
        const controller = new TaskController();
        const task = post('ran', { signal: controller.signal, delay });
        controller.abort(reason);
        await ending(task);
      }
      for (const reason of ['inside', undefined]) {
        const controller = new AbortController();
        await ending(scheduler.postTask(() => controller.abort(reason), { signal: controller.signal }));
      }
    },
  },
  'an abort after the callback has returned changes nothing': {
    expected: 'kept',
    run({ scheduler, TaskController, ending }) {
      const controller = new TaskController();
      const callback = () => timer().then(() => (controller.abort(), 'kept'));
      return ending(scheduler.postTask(callback, { signal: controller.signal }));
    },
  },
  'an abort works though a listener stops the event, and an event alone is no abort': {
    expected: 'AbortError ran undefined',
    async run({ post, ending }) {
      const [real, faked] = [new AbortController(), new AbortController()];
      real.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
      const tasks = [real, faked].map(({ signal }) => ending(post('ran', { signal })));
      real.abort();
      faked.signal.dispatchEvent(new Event('abort'));
      await Promise.all(tasks);
    },
  },
  'setPriority keeps the order of posting, there and back': {
    expected: 'a b c d e f',
    run({ TaskController, post }) {
      const controller = new TaskController(BACKGROUND);
      const { signal } = controller;
      const tasks = [post('a', { signal }), post('b'), post('c', { signal }), post('d'), post('e', { signal })];
      for (const priority of ['user-blocking', 'background', 'user-visible'] as const) controller.setPriority(priority);
      return Promise.all([...tasks, post('f')]);
    },
  },
  "a task's own priority overrides its signal's": {
    expected: 'follows plain fixed',
    run({ TaskController, post }) {
      const controller = new TaskController();
      const { signal } = controller;
      const tasks = [post('fixed', { signal, ...BACKGROUND }), post('plain'), post('follows', { signal })];
      controller.setPriority('user-blocking');
      return Promise.all(tasks);
    },
  },
  'prioritychange fires once for each change, and cannot cause another': {
    expected: 'true user-visible background NotAllowedError listener listener null',
    run({ TaskController, TaskPriorityChangeEvent, log }) {
      const controller = new TaskController();
      const { signal } = controller;
      signal.onprioritychange = () => log('replaced');
      signal.addEventListener('prioritychange', () => log('listener'));
      signal.onprioritychange = function (event) {
        log(event instanceof TaskPriorityChangeEvent && event.target === this, event.previousPriority, this.priority);
        log(thrownBy(() => controller.setPriority('background')));
      };
      controller.setPriority('background');
      controller.setPriority('background');
      signal.onprioritychange = null;
      controller.setPriority('user-blocking');
      log(signal.onprioritychange);
    },
  },
  "the classes are kinds of the platform's": {
    expected: 'true true true [object TaskSignal] [object TaskController] background true',
    run({ TaskController, TaskSignal, TaskPriorityChangeEvent, log }) {
      const controller = new TaskController();
      const { signal } = controller;
      log(controller instanceof AbortController, signal instanceof AbortSignal, signal instanceof TaskSignal);
      log(`${signal}`, `${controller}`);
      log(new TaskPriorityChangeEvent('x', { previousPriority: 'background' }).previousPriority);
      const request = new Request('http://127.0.0.1/', { signal });
      controller.abort();
      log(request.signal.aborted);
    },
  },
  'the classes refuse wrong arguments': {
    expected: Array(9).fill('TypeError').join(' '),
    run({ TaskController, TaskSignal, TaskPriorityChangeEvent, log }: any) {
      const misuses = [
        () => new TaskSignal(),
        () => new TaskController({ priority: 'high' }),
        () => new TaskController('background'),
        () => new TaskController().setPriority(),
        () => new TaskPriorityChangeEvent('x', {}),
        () => new TaskPriorityChangeEvent('x'),
        () => TaskSignal.any(),
        () => TaskSignal.any([{}]),
        () => TaskSignal.any([], { priority: new AbortController().signal }),
      ];
      log(...misuses.map(thrownBy));
    },
  },
  'any() takes its aborts and its priority from different places': {
    expected: 'user-visible background false user-blocking true why user-visible',
    run({ TaskController, TaskSignal, log }) {
      const [leader, aborter] = [new TaskController(BACKGROUND), new TaskController(BLOCKING)];
      log(TaskSignal.any(new Set([aborter.signal])).priority);
      const signal = TaskSignal.any([aborter.signal], { priority: leader.signal });
      leader.abort();
      log(signal.priority, signal.aborted);
      leader.setPriority('user-blocking');
      aborter.abort('why');
      log(signal.priority, signal.aborted, signal.reason);
      leader.setPriority('user-visible');
      log(signal.priority);
    },
  },
  'signals from any() hear in the order of their making, however they are nested': {
    expected: 'root child grandchild sibling root child grandchild sibling',
    run({ TaskController, TaskSignal, log }) {
      const controller = new TaskController();
      const derive = (from) => TaskSignal.any([from], { priority: from });
      const root = controller.signal;
      const child = derive(root);
      const signals = { root, child, grandchild: derive(child), sibling: derive(root) };
      for (const [name, signal] of Object.entries(signals).reverse())
        signal.onprioritychange = signal.onabort = () => log(name);
      controller.setPriority('background');
      controller.abort();
    },
  },
  "a signal from any() is aborted before its source's listeners run, and by the first source": {
    expected: 'true first first event first',
    run({ TaskSignal, log }) {
      const [first, second] = [new AbortController(), new AbortController()];
      const signal = TaskSignal.any([second.signal, TaskSignal.any([first.signal])]);
      const unread = TaskSignal.any([second.signal, first.signal]);
      signal.onabort = () => log('event');
      first.signal.onabort = () => {
        log(signal.aborted, signal.reason, TaskSignal.any([signal]).reason);
        second.abort('second');
      };
      first.abort('first');
      log(unread.reason);
    },
  },
  'a continuation goes ahead of its own priority, and behind a higher one': {
    expected: 'start urgent resumed resumed older',
    async run({ scheduler, post, log }) {
      const task = scheduler.postTask(async () => {
        log('start');
        void post('urgent', BLOCKING);
        for (let count = 0; count < 2; count++) await scheduler.yield().then(() => log('resumed'));
      });
      await Promise.all([task, post('older')]);
    },
  },
  'yield() outside a task is user-visible': { expected: 'resumed rival', run: race },
  'yield() inherits the priority, from yield to yield and through microtasks': {
    expected: 'rival resumed rival resumed rival resumed',
    async run(tools) {
      const { scheduler } = tools;
      await scheduler.postTask(() => race(tools), BACKGROUND);
      await scheduler.postTask(async () => {
        await null;
        await new Promise<void>((resolve) => queueMicrotask(resolve));
        await race(tools);
      }, BACKGROUND);
      await scheduler.postTask(async () => {
        await scheduler.yield();
        await { then: (resolve) => resolve() };
        await race(tools);
      }, BACKGROUND);
    },
  },
  'yield() follows the priority of a signal while it waits': {
    expected: 'resumed rival',
    run({ scheduler, TaskController, post, log }) {
      const controller = new TaskController(BACKGROUND);
      const callback = () => {
        const both = Promise.all([post('rival', BLOCKING), scheduler.yield().then(() => log('resumed'))]);
        controller.setPriority('user-blocking');
        return both;
      };
      return scheduler.postTask(callback, { signal: controller.signal });
    },
  },
  'yield() rejects when its task is aborted, before or after the call': {
    expected: 'while-waiting undefined before-the-call before-the-call',
    async run({ scheduler, TaskController, ending }) {
      const [late, early] = [new TaskController(), new TaskController()];
      const abortLate = () => {
        void scheduler.postTask(() => late.abort('while-waiting'), BLOCKING);
        return ending(scheduler.yield());
      };
      await ending(scheduler.postTask(abortLate, { signal: late.signal }));
      let yielded!: Promise<void>;
      const abortEarly = () => {
        early.abort('before-the-call');
        yielded = ending(scheduler.yield());
      };
      await ending(scheduler.postTask(abortEarly, { signal: early.signal }));
      await yielded;
    },
  },
  "neither a task's timer, nor a task that it posts, nor whoever awaits it inherits from it": {
    expected: Array(4).fill('resumed rival').join(' '),
    async run(tools) {
      const { scheduler } = tools;
      await scheduler.postTask(() => new Promise((resolve) => setTimeout(() => resolve(race(tools)))), BACKGROUND);
      await scheduler.postTask(() => scheduler.postTask(() => race(tools)), BACKGROUND);
      await scheduler.postTask(() => {}, BACKGROUND);
      await race(tools);
      await scheduler.postTask(() => scheduler.yield(), BACKGROUND);
      await race(tools);
    },
  },
  'yield() inherits after a wait for a timer': {
    expected: 'rival resumed why',
    followsAwaits: true,
    run(tools) {
      const controller = new tools.TaskController(BACKGROUND);
      const callback = async () => {
        await timer();
        await race(tools);
        await timer();
        controller.abort('why');
        await tools.ending(tools.scheduler.yield());
      };
      return tools.scheduler.postTask(callback, { signal: controller.signal });
    },
  },
  'a reaction inherits from where it was added, and a microtask from where it was queued': {
    expected: 'resumed rival rival resumed',
    followsAwaits: true,
    async run(tools) {
      let open!: () => void;
      const outside = new Promise<void>((resolve) => (open = resolve)).then(() => race(tools));
      await tools.scheduler.postTask(async () => {
        open();
        await outside;
        await new Promise((resolve) => queueMicrotask(() => resolve(race(tools))));
      }, BACKGROUND);
    },
  },
};

export async function runCase(name: string, api: Api): Promise<string> {
  const words: string[] = [];
  const log = (...more: unknown[]) => void words.push(...more.map(String));
  await cases[name].run({
    ...api,
    log,
    post: (word, options) => api.scheduler.postTask(() => log(word), options),
    ending: (promise) => promise.then(log, (error) => log(error.name ?? error)),
  });
  return words.join(' ');
}

/** A random program of posts, yields, aborts and changes of priority. One step out of order changes all that follows. */
export async function runRandomProgram(seed: number, { scheduler, TaskController, TaskSignal }: Api): Promise<string> {
  const below = (count: number) =>
    Math.floor(((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32) * count);
  const pick = <T>(list: readonly T[]) => list[below(list.length)];
  const priority = () => pick(['background', 'user-visible', 'user-blocking'] as const);
  const controllers = Array.from({ length: 4 }, () => new TaskController({ priority: priority() }));
  const signals = controllers.map(({ signal }) => signal);
  signals.push(TaskSignal.any([signals[0]], { priority: signals[1] }), TaskSignal.any([], { priority: priority() }));
  const log: string[] = [];
  const tasks: Promise<unknown>[] = [];

  function act() {
    const choice = below(20);
    if (choice === 0) pick(controllers.slice(0, 2)).abort();
    else if (choice < 8) pick(controllers).setPriority(priority());
    else if (tasks.length < 60) post();
  }
  function post() {
    const id = tasks.length;
    const options = { signal: pick([undefined, ...signals]), priority: below(3) === 0 ? priority() : undefined };
    const callback = async () => {
      for (let step = 0; ; step++) {
        log.push(`${id}.${step}`);
        for (let count = below(4); count > 0; count--) act();
        if (below(2) === 0) return;
        await scheduler.yield();
      }
    };
    tasks.push(
      scheduler.postTask(callback, options).then(
        () => 'done',
        (error) => error.name,
      ),
    );
  }

  for (let count = 0; count < 8; count++) post();
  // The list grows meanwhile.
  const endings: unknown[] = [];
  for (const task of tasks) endings.push(await task);
  return [...log, ...endings].join(' ');
}
