import { type Host, host as realHost, type HostTimer } from '#core';
import { PlayedThreads } from './played-threads.js';
import type { Random } from './seeded-random.js';
import { TurnQueue } from './turn-queue.js';

/** The same on every machine, so that a seed means the same order on each. */
const WORKERS = 4;

export interface VirtualHostOptions {
  /** Where the wall clock starts. Default: the real one. */
  wallClock?: number;
  /** Varies the order of turns. */
  random?: Random;
}

interface VirtualTimer {
  readonly dueAt: number;
  readonly fire: () => void;
}

/** A platform whose clocks move only when they are told to, and whose threads are played on this one. */
export class VirtualHost implements Host {
  readonly sliceMs = 0;
  readonly turns: TurnQueue;
  readonly threads: PlayedThreads = new PlayedThreads(this);
  /** How late each timer set from now on wakes, or if negative, how early. */
  timerErrorMs = 0;
  /** Earliest first. There is one for each pool and each sleeping thread, so few. */
  private readonly timers: VirtualTimer[] = [];
  private monotonic = 0;
  private wallOffset: number;

  readonly captureContext = realHost.captureContext;
  readonly runDetached = realHost.runDetached;
  readonly printError = realHost.printError;

  constructor({ wallClock = realHost.wallClock(), random }: VirtualHostOptions = {}) {
    this.wallOffset = wallClock;
    this.turns = new TurnQueue(random);
  }

  /** When the next timer wakes, or Infinity. */
  get nextWakeAt(): number {
    return this.timers[0]?.dueAt ?? Infinity;
  }

  now(): number {
    return this.monotonic;
  }

  wallClock(): number {
    return Math.floor(this.wallOffset + this.monotonic);
  }

  parallelism(): number {
    return WORKERS;
  }

  nextTurn(callback: () => void): void {
    this.turns.add(callback);
  }

  setTimer(callback: () => void, ms: number): HostTimer {
    const { timers } = this;
    let isCancelled = false;
    // Even an early timer lets some time pass, or whoever sets it again for the rest would never get there.
    const dueAt = this.monotonic + Math.max(ms + this.timerErrorMs, Math.min(ms, 1));
    const timer = { dueAt, fire: (): void => void (isCancelled || callback()) };
    timers.splice(timers.findLastIndex((each) => each.dueAt <= dueAt) + 1, 0, timer);
    this.moveTo(this.monotonic);
    this.turns.onActivity?.();
    return {
      cancel(): void {
        isCancelled = true;
        if (timers.includes(timer)) timers.splice(timers.indexOf(timer), 1);
      },
      keepAlive(): void {},
    };
  }

  /** Moves both clocks forward to `time` at a stroke. Timers that are then due wake in turns of their own. */
  moveTo(time: number): void {
    this.monotonic = Math.max(this.monotonic, time);
    while (this.nextWakeAt <= this.monotonic) this.turns.add(this.timers.shift()!.fire);
  }

  /** Called in a task, it stands for `ms` of computing. */
  spend(ms: number): void {
    this.moveTo(this.monotonic + ms);
  }

  jumpWallClock(ms: number): void {
    this.wallOffset += ms;
  }
}
