import { AsyncLocalStorage } from 'node:async_hooks';
import {
  type Host,
  type HostThread,
  type HostTimer,
  type Port,
  type PortListener,
  type ThreadConnection,
  type ThreadHost,
  threadHost as realThreads,
  type ThreadListener,
  type ThreadPlatform,
  type ThreadSelf,
  type ThreadSettings,
} from '#core';
import { ThreadRuntime } from '#thread-side';
import type { TaskContext } from 'taskloom';
import { loadPlayedModule } from './played-modules.js';
import type { VirtualHost } from './virtual-host.js';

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
  listener: PortListener | undefined = undefined;
  private readonly messages: unknown[] = [];

  constructor(private readonly host: Host) {}

  readonly post: Port['post'] = (message, transferables = []) => {
    this.messages.push(structuredClone(message, { transfer: transferables as Transferable[] }));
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

  constructor(
    readonly id: number,
    private readonly host: VirtualHost,
    memory: SharedArrayBuffer | undefined,
    readonly connection: ThreadConnection,
  ) {
    const toThread = (this.toThread = new Mailbox(host));
    const toPool = (this.toPool = new Mailbox(host));
    toPool.listener = connection;
    this.post = toThread.post;
    this.receive = toPool.deliver;

    const ownHost = this.createHost();
    ownHost.nextTurn(() => {
      const scope = {
        ...platform,
        threadId: id,
        host: ownHost,
        loadModule: (source: string, importer?: string) => this.load(source, importer),
        runAs: <T>(task: object, body: () => T) => runningTask.run(task as TaskContext, body),
      };
      toThread.listener = new ThreadRuntime(scope, { post: toPool.post, receive: toThread.deliver }, memory, {});
      while (toThread.deliver());
    });
  }

  /** Whether its task waits for the real world, rather than for the virtual clock, a reader or another task. */
  get waitsOutside(): boolean {
    const { connection } = this;
    return !this.isEnded && !connection.isIdle && !connection.isBlocked && this.timer === undefined;
  }

  keepAlive(): void {}

  /** Code that is under way cannot be stopped, so it is cut off: from the pool, its clock and its turns. */
  terminate(): void {
    const { toPool, toThread } = this;
    if (this.isEnded) return;
    this.isEnded = true;
    this.timer?.cancel();
    this.endLoading?.();
    toThread.listener = undefined;
    this.host.nextTurn(() => {
      while (toPool.deliver());
      toPool.listener = undefined;
      this.connection.onExit({ summary: 'was ended' });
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

  /** The runtime keeps all its sleeps behind one timer, so that timer tells whether the task sleeps. */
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
  private threads: PlayedThread[] = [];
  /** One for each module that the UI runner is loading. */
  private readonly loadingHolds = new Set<() => void>();
  private lastId = 0;

  constructor(private readonly host: VirtualHost) {}

  /** The pool's ends of the threads whose tasks wait for the real world. It holds once the turns have drained. */
  waitingOutside(): ThreadConnection[] {
    return this.threads.filter((thread) => thread.waitsOutside).map((thread) => thread.connection);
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

  start(_settings: ThreadSettings, memory: SharedArrayBuffer | undefined, listener: ThreadListener): HostThread {
    const thread = new PlayedThread(++this.lastId, this.host, memory, listener as ThreadConnection);
    this.threads = [...this.threads.filter((each) => !each.isEnded), thread];
    return thread;
  }
}
