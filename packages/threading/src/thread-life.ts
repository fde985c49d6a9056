import {
  enableThreads,
  ioThreadFlag,
  type LoopType,
  PoolWorker,
  threadState,
  type ThreadLane,
  type ThreadOwner,
  ToThread,
} from '#core';
import { type RemoteTaskRunner, type RunnerOptions, SingleThreadTaskRunner } from 'taskloom';
import { keepAliveUntil } from './keep-alive.js';

class ThreadRunner extends SingleThreadTaskRunner {
  /** Between `shutdown`, which keeps queued tasks, and `stop`, which aborts the running one. */
  closeAfterRunningTask(): void {
    this.close(false);
  }
}

/**
 * One start of a Thread, up to the exit of its thread. It ends in this order:
 *
 * 1. The runner closes, and its last task returns.
 * 2. The thread's own loop winds down, and the thread says so.
 * 3. The thread is ended.
 */
export class ThreadLife implements ThreadOwner {
  readonly runner: ThreadRunner;
  /** Set at the start. Resolves when the thread has exited, for whatever reason. */
  gone: Promise<void> | undefined = undefined;
  private connection: PoolWorker['connection'] | undefined = undefined;
  private lane: { close(): void } | undefined = undefined;
  private hasQuit = false;

  constructor(
    readonly loopType: LoopType,
    options: RunnerOptions,
  ) {
    this.runner = new ThreadRunner(options);
    this.runner.pause();
  }

  get isStarted(): boolean {
    return this.connection !== undefined;
  }

  start(): void {
    const { runner } = this;
    const { core } = runner.binding;
    enableThreads();
    const lane = (core.ownLane ??= core.pool.addLane(core)) as ThreadLane;
    if (this.loopType === 'io') setIoRunners([...(threadState.ioRunners ?? []), runner]);
    this.connection = lane.startFor(this, PoolWorker).connection;
    this.lane = lane;
    runner.resume();
    this.gone = keepAliveUntil(lane.gone).then(() => this.resign());
  }

  stop(): void {
    this.resign();
    this.hasQuit = true;
    this.runner.closeAfterRunningTask();
    this.connection?.post([ToThread.Quit]);
  }

  stopWhenIdle(): void {
    void this.runner[Symbol.asyncDispose]();
  }

  onQuit(whenIdle: boolean): void {
    if (whenIdle) this.stopWhenIdle();
    else this.stop();
  }

  onRunnerDone(): void {
    this.resign();
    this.connection!.post([ToThread.Drain, this.hasQuit]);
  }

  onDrained(): void {
    this.lane!.close();
  }

  /** From now on it is not the IO thread. */
  private resign(): void {
    if (threadState.ioRunners?.includes(this.runner))
      setIoRunners(threadState.ioRunners.filter((each) => each !== this.runner));
  }
}

function setIoRunners(runners: readonly RemoteTaskRunner[]): void {
  // On another thread, the flag is the main thread's to set.
  if (threadState.thread !== undefined) return;
  threadState.ioRunners = runners;
  const flag = ioThreadFlag();
  if (flag !== undefined) Atomics.store(flag, 0, runners.length > 0 ? 1 : 0);
}
