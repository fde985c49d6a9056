import type { Delay } from '../scheduler/delay-queue.js';
import type { ReadyQueue } from '../scheduler/ready-queue.js';
import { Flag, Place } from '../task/task-state.js';
import { Rank } from '../task/traits.js';
import type { PostedTask } from './posted-task.js';
import type { RunnerCore } from './runner-core.js';
import { StartWindow } from './start-window.js';

const MAX_STALE_TICKETS = 16;

const hasTicket = (task: PostedTask, rank: Rank): boolean =>
  (task.flags & Flag.TicketBits) === (rank + 1) * Flag.Ticket;

/** A task that has become too heavy since its post, because the limit was lowered, goes alone. */
const fits = (task: PostedTask, used: number, limit: number): boolean => used === 0 || used + task.spec.weight <= limit;

/**
 * Stands between a runner's tasks and the pool's lanes, and applies its pause, its concurrency limit and
 * its rate limit. A task that passes holds a turn until its code returns. Limits count a task from
 * the moment it passes, so they hold however late, and in whatever batch, it then starts. No task passes
 * ahead of one of its priority that does not fit, so light tasks cannot starve a heavy one.
 */
export class Gate {
  /** True while nothing needs holding back, so that tasks pass straight through. */
  isOpen = false;
  /** The weight of the tasks that hold a turn. */
  private load = 0;
  /** The weight of those among them that have not begun. */
  private unbegun = 0;
  /** Made on first need, as are the next three: most runners never close their gate. */
  private waiting: ReadyQueue<PostedTask> | undefined = undefined;
  /** For each rank, the tasks with a ticket, newest last. Before the last, some may have lost theirs. */
  private tickets: PostedTask[][] | undefined = undefined;
  private rateTimer: Delay | undefined = undefined;
  private window: StartWindow | undefined = undefined;
  /** Set while tasks are being moved about, when none must pass. */
  private isHeld = false;

  constructor(private readonly runner: RunnerCore) {
    this.updateIsOpen();
  }

  /** The tasks that hold a turn, oldest first. They are mostly the oldest of all, so the search seldom goes far. */
  get holders(): PostedTask[] {
    let unseen = this.load;
    const tasks = this.runner.live.list((task) => (unseen -= task.has(Flag.HoldsTurn) ? task.spec.weight : 0) === 0);
    return tasks.filter((task) => task.has(Flag.HoldsTurn));
  }

  /** Whether the next task waits for a place under `maxConcurrency`. */
  get isFull(): boolean {
    const next = this.waiting?.peek(Rank.BestEffort);
    return next !== undefined && !fits(next, this.load, this.runner.settings.maxConcurrency);
  }

  private get isLimited(): boolean {
    const { rateLimit, maxConcurrency } = this.runner.settings;
    return rateLimit !== undefined || maxConcurrency < Infinity;
  }

  offer(task: PostedTask): void {
    const rank = task.source.rankOf(task);
    if (this.isOpen) return this.pass(task, rank);
    // With nobody ahead of it and only a count to keep, it need not queue.
    const { settings, pool } = this.runner;
    const isFree = !this.waiting?.queuedCount && !this.isHeld && !settings.isPaused && !settings.rateLimit;
    if (isFree && fits(task, this.load, settings.maxConcurrency)) {
      this.issueTicket(task, pool.loop.scheduler.levelFor(rank));
      return this.pass(task, rank);
    }
    this.wait(task, false);
    this.advance();
  }

  /** Takes out a task that is AtGate. */
  withdraw(task: PostedTask): void {
    this.waiting!.remove(task);
  }

  grantTurn(task: PostedTask): void {
    task.flags |= Flag.HoldsTurn;
    this.load += task.spec.weight;
    this.unbegun += task.spec.weight;
  }

  begin(task: PostedTask): void {
    this.unbegun -= task.spec.weight;
    this.dropTicket(task);
    if (this.runner.settings.rateLimit !== undefined) this.recordStart(task);
  }

  /** Call `advance` afterwards, to give the turn to another. */
  endTurn(task: PostedTask): void {
    if (!task.has(Flag.HoldsTurn)) return;
    task.flags &= ~Flag.HoldsTurn;
    this.load -= task.spec.weight;
    if (!task.has(Flag.Begun)) this.unbegun -= task.spec.weight;
    this.dropTicket(task);
  }

  /** Lets through as many waiting tasks as the limits allow. */
  advance(): void {
    const { waiting } = this;
    if (waiting === undefined || this.isHeld) return;
    for (let task: PostedTask | undefined; !this.runner.isPaused && (task = waiting.peek(Rank.BestEffort));) {
      const rank = waiting.rankOf(task);
      if (!this.makeRoom(task, rank)) break;
      // A turn given to a starved priority gets no ticket, or the next urgent post would take it away again.
      if (this.isLimited && rank >= waiting.topRank) this.issueTicket(task, rank);
      waiting.take(task);
      this.pass(task, rank);
    }
    if (this.window !== undefined) this.setRateTimer();
  }

  /** Moves an offered task to the priority that its source now gives it. */
  rerank(task: PostedTask): void {
    const { place } = task;
    if (place === Place.Sent) return task.thread!.reconsider(task);
    if (place === Place.Running) return this.runner.pool.loop.rerank(task);
    if (place !== Place.AtGate && place !== Place.Ready) return;
    const lane = place === Place.Ready ? this.runner.laneFor(task) : undefined;
    const scheduler = lane?.scheduler ?? this.waiting!;
    const rank = scheduler.levelFor(task.source.rankOf(task));
    if (rank === scheduler.rankOf(task)) return;
    scheduler.remove(task);
    if (lane === undefined) this.wait(task, false);
    else lane.post(task, rank, false);
    if (this.dropTicket(task)) this.issueTicket(task, rank);
    this.advance();
  }

  /**
   * Follows a change of the runner's settings. `tasks`, oldest first, go back to the front of the gate
   * if they have not begun, from their threads too, and then pass again under the new rules.
   */
  regroup(tasks: readonly PostedTask[]): void {
    this.hold(() => {
      for (let index = tasks.length - 1; index >= 0; index--) this.recall(tasks[index]);
    });
  }

  /** Runs `change` with the gate shut. */
  hold(change: () => void): void {
    const wasHeld = this.isHeld;
    this.isHeld = true;
    this.isOpen = false;
    this.clearRateTimer();
    change();
    this.isHeld = wasHeld;
    this.advance();
    this.updateIsOpen();
  }

  private updateIsOpen(): void {
    this.isOpen = !this.isHeld && !this.runner.isPaused && !this.isLimited;
  }

  private wait(task: PostedTask, atFront: boolean): void {
    task.place = Place.AtGate;
    (this.waiting ??= this.runner.pool.newScheduler()).insert(task, task.source.rankOf(task), atFront);
  }

  private pass(task: PostedTask, rank: Rank): void {
    this.grantTurn(task);
    // A thread may be waiting for a nested task. It goes first, so that few threads wait at once (G6).
    this.runner.laneFor(task).post(task, rank, task.has(Flag.AwaitedByWorker));
  }

  private recall(task: PostedTask): void {
    if (task.place < Place.AtGate || task.has(Flag.Begun) || !this.runner.withdraw(task, true)) return;
    if (task.source.reclaim(task)) return;
    this.endTurn(task);
    this.wait(task, true);
  }

  /** Whether `task` may pass at `rank`, after less urgent ones have given up their turns if need be. */
  private makeRoom(task: PostedTask, rank: Rank): boolean {
    const { settings, pool } = this.runner;
    const { maxConcurrency, rateLimit } = settings;
    const started = (rateLimit && this.window?.weightAt(pool.host.now(), rateLimit)) ?? 0;
    const count = rateLimit?.count ?? Infinity;
    for (
      let lower = Rank.BestEffort;
      !fits(task, this.load, maxConcurrency) || !fits(task, started + this.unbegun, count);
    ) {
      if (lower >= rank || this.tickets === undefined) return false;
      const newest = this.tickets[lower].at(-1);
      if (!newest) lower++;
      else if (this.dropTicket(newest)) this.recall(newest);
    }
    return true;
  }

  private issueTicket(task: PostedTask, rank: Rank): void {
    const tickets = (this.tickets ??= [[], [], []]);
    task.flags |= (rank + 1) * Flag.Ticket;
    if (tickets[rank].push(task) > 2 * this.unbegun + MAX_STALE_TICKETS)
      tickets[rank] = tickets[rank].filter((each) => hasTicket(each, rank));
  }

  private dropTicket(task: PostedTask): boolean {
    const rank = (((task.flags & Flag.TicketBits) / Flag.Ticket) | 0) - 1;
    if (rank === Rank.None) return false;
    task.flags &= ~Flag.TicketBits;
    const tasks = this.tickets![rank];
    while (tasks.length > 0 && !hasTicket(tasks[tasks.length - 1], rank)) tasks.pop();
    return true;
  }

  private recordStart(task: PostedTask): void {
    (this.window ??= new StartWindow()).record(this.runner.pool.host.now(), task.spec.weight);
    this.setRateTimer();
  }

  /** The timer runs only while tasks wait for it, since it holds the process open. */
  private setRateTimer(): void {
    const { rateLimit } = this.runner.settings;
    const dueAt = rateLimit === undefined ? Infinity : this.window!.nextFreeAt(rateLimit);
    if (!this.waiting?.queuedCount || this.runner.isPaused || dueAt === Infinity) return this.clearRateTimer();
    const onDue = (): void => {
      this.rateTimer = undefined;
      this.advance();
    };
    this.rateTimer ??= this.runner.pool.delays.addAt(onDue, dueAt, true);
  }

  private clearRateTimer(): void {
    this.rateTimer?.cancel();
    this.rateTimer = undefined;
  }
}
