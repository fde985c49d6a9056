import { AsyncLocalStorage } from 'node:async_hooks';
import vm from 'node:vm';
import {
  type Host,
  type HostThread,
  type HostTimer,
  messageOf,
  Phase,
  type PoolWorker,
  type Port,
  type PortListener,
  type PostedTask,
  type ThreadExit,
  type ThreadHost,
  threadHost as realThreads,
  type ThreadListener,
  type ThreadPlatform,
  type ThreadSelf,
  type ThreadSettings,
} from '#core';
import { ThreadRuntime } from '#thread-side';
import type { TaskContext } from 'taskloom';
import { playEnv } from './played-env.js';
import { loadPlayedModule } from './played-modules.js';
import type { VirtualHost } from './virtual-host.js';

/** jest's jsdom hides it. */
const clone = globalThis.structuredClone ?? (vm.runInThisContext('structuredClone') as typeof structuredClone);

const runningTask = new AsyncLocalStorage<TaskContext & { isOver?: boolean; thread?: ThreadSelf }>();

/** The thread task whose code this is. */
export function playedTask(): TaskContext | undefined {
  const task = runningTask.getStore();
  return task?.isOver ? undefined : task;
}

/** The thread whose code this is. A closure that its task has posted counts, since it would run there too. */
export function playedThread(): ThreadSelf | undefined {
  return runningTask.getStore()?.thread;
}

const platform: ThreadPlatform = {
  threadId: realThreads.threadId,
  maySpin: false,
  clockOffset: 0,
  isProxy: realThreads.isProxy,
  isBuffer: realThreads.isBuffer,
  toBuffer: realThreads.toBuffer,
};

/** Messages on their way in one direction. Each gets a turn, and they keep their order whichever turn comes first. */
class Mailbox {
  listener: Pick<PortListener, 'onMessage'> | undefined = undefined;
  private readonly messages: unknown[] = [];

  constructor(private readonly host: Host) {}

  readonly post: Port['post'] = (message, transferables = []) => {
    this.messages.push(clone(message, { transfer: transferables as Transferable[] }));
    this.host.nextTurn(this.deliver);
  };

  readonly deliver = (): boolean => {
    if (this.listener === undefined || this.messages.length === 0) return false;
    this.listener.onMessage(this.messages.shift());
    return true;
  };
}

/** A real ThreadRuntime that lives on this thread, behind ports that clone. */
class PlayedThread implements HostThread {
  readonly post: Port['post'];
  readonly receive: Port['receive'];
  /** Set while it loads a module. */
  endLoading: (() => void) | undefined = undefined;
  isEnded = false;
  private readonly toThread: Mailbox;
  private readonly toPool: Mailbox;
  private timer: HostTimer | undefined = undefined;
  self: ThreadSelf | undefined = undefined;
  private readonly dropEnv: (() => void) | undefined;

  constructor(
    readonly id: number,
    private readonly host: VirtualHost,
    memory: SharedArrayBuffer | undefined,
    readonly worker: PoolWorker,
    { env }: ThreadSettings,
    served: Record<string, object>,
  ) {
    const toThread = (this.toThread = new Mailbox(host));
    const toPool = (this.toPool = new Mailbox(host));
    toPool.listener = worker;
    this.post = toThread.post;
    this.receive = toPool.deliver;

    this.dropEnv =
      env &&
      playEnv(env, () => this.endLoading !== undefined || (this.self !== undefined && playedThread() === this.self));

    const ownHost = this.createHost();
    ownHost.nextTurn(() => {
      const scope = {
        ...platform,
        threadId: id,
        host: ownHost,
        loadModule: (source: string, importer?: string) => this.load(source, importer),
        runAs: <T>(task: object, body: () => T) => runningTask.run(task as TaskContext, body),
      };
      this.dieOfAnyThrow(() => {
        const runtime = new ThreadRuntime(scope, { post: toPool.post, receive: toThread.deliver }, memory, served);
        this.self = runtime.thread;
        toThread.listener = { onMessage: (message) => this.dieOfAnyThrow(() => runtime.onMessage(message)) };
      });
      while (toThread.deliver());
    });
  }

  /** Whether its task, set-up or tear-down waits for the real world, rather than for the virtual clock, a reader or another task. */
  get waitsOutside(): boolean {
    const { load, requests, sent, state } = this.worker;
    const atWork = load.isIdle && state.isSetUp && state.phase !== Phase.Stopping ? 0 : Math.max(1, load.count);
    const hasStream = sent.current?.extras?.stream?.waitsForReader === true;
    const waitingInside = (this.self?.sleepCount ?? 0) + requests.awaited.size + Number(hasStream);
    // A task on the board of a thread that is being set up waits for that alone.
    return !this.isEnded && (state.isSetUp ? atWork : 1) > waitingInside;
  }

  keepAlive(): void {}

  terminate(): void {
    this.end({ summary: 'was ended' });
  }

  private dieOfAnyThrow(body: () => void): void {
    try {
      body();
    } catch (cause) {
      this.end({ summary: `died of an uncaught exception: ${messageOf(cause)}`, cause });
    }
  }

  /** Code that is under way cannot be stopped, so it is cut off: from the pool, its clock and its turns. */
  private end(exit: ThreadExit): void {
    const { toPool, toThread } = this;
    if (this.isEnded) return;
    this.isEnded = true;
    this.timer?.cancel();
    this.dropEnv?.();
    this.endLoading?.();
    toThread.listener = undefined;
    this.host.nextTurn(() => {
      while (toPool.deliver());
      toPool.listener = undefined;
      this.worker.onExit(exit);
    });
  }

  private async load(source: string, importer: string | undefined): Promise<unknown> {
    this.endLoading = this.host.turns.hold();
    try {
      return await loadPlayedModule(source, importer);
    } finally {
      this.endLoading();
      this.endLoading = undefined;
    }
  }

  /** The runtime keeps all its delays behind one timer. */
  private createHost(): Host {
    const { host } = this;
    return Object.assign(Object.create(host) as Host, {
      nextTurn: (callback: () => void) => host.nextTurn(() => this.isEnded || callback()),
      setTimer: (callback: () => void, ms: number): HostTimer => {
        const timer = host.setTimer(() => {
          this.timer = undefined;
          if (!this.isEnded) callback();
        }, ms);
        this.timer = timer;
        const cancel = (): void => {
          this.timer = undefined;
          timer.cancel();
        };
        return { ...timer, cancel };
      },
    });
  }
}

/** The threads of a virtual host. */
export class PlayedThreads implements ThreadHost {
  readonly sharesMemory = true;
  /** A batch is sized by how long its tasks take, and here none takes any time. */
  readonly batches = false;
  readonly threadId = platform.threadId;
  readonly maySpin = platform.maySpin;
  readonly clockOffset = platform.clockOffset;
  readonly isProxy = platform.isProxy;
  readonly isBuffer = platform.isBuffer;
  readonly toBuffer = platform.toBuffer;
  readonly locateModule = realThreads.locateModule;
  readonly write = realThreads.write;
  /** What each thread serves by name, as a worker that calls serveModules() does. */
  served: Record<string, object> = {};
  private threads: PlayedThread[] = [];
  /** One for each module that the UI runner is loading. */
  private readonly loadingHolds = new Set<() => void>();
  private lastId = 0;

  constructor(private readonly host: VirtualHost) {}

  /** The pool's ends of the threads whose tasks wait for the real world. It holds once the turns have drained. */
  waitingOutside(): PoolWorker[] {
    return this.threads.filter((thread) => thread.waitsOutside).map((thread) => thread.worker);
  }

  /** Lets turns run again although modules are still loading. */
  stopWaitingForModules(): void {
    for (const thread of this.threads) thread.endLoading?.();
    for (const endLoading of this.loadingHolds) endLoading();
  }

  async loadModule(source: string, importer?: string): Promise<unknown> {
    const endLoading = this.host.turns.hold();
    this.loadingHolds.add(endLoading);
    try {
      return await loadPlayedModule(source, importer);
    } finally {
      this.loadingHolds.delete(endLoading);
      endLoading();
    }
  }

  start(settings: ThreadSettings, memory: SharedArrayBuffer | undefined, listener: ThreadListener): HostThread {
    const thread = new PlayedThread(++this.lastId, this.host, memory, listener as PoolWorker, settings, this.served);
    if (this.lastId === 1)
      thread.worker.lane.pool.addInstrument({ onCreated: (task) => this.notePost(task), onStatus() {} });
    this.threads = [...this.threads.filter((each) => !each.isEnded), thread];
    return thread;
  }

  /** A played thread has no global pool of its own, so the imported `postTask` goes straight to this one. */
  private notePost(task: PostedTask): void {
    if (typeof task.body === 'function' || playedTask() === undefined) return;
    const poster = this.threads.find((each) => each.self === playedThread());
    if (poster?.worker.lane.pool === task.runner.pool) poster.worker.requests.assumeWait(task);
  }
}
