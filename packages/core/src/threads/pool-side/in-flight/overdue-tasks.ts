import type { PostedTask } from '../../../engine/posted-task.js';
import type { Delay } from '../../../scheduler/delay-manager.js';
import { quote } from '../../../task/errors.js';
import { Flag } from '../../../task/task-state.js';
import type { Board } from '../../wire/board.js';
import { ToThread } from '../../wire/protocol.js';
import type { ThreadHome } from '../thread-home.js';
import type { ThreadLink } from '../thread-link.js';
import type { ThreadLoad } from '../workers/worker-load.js';

/** A thread has `killAfterMs` to show that its event loop turns, and no less than this. */
const LEAST_PATIENCE_MS = 250;
/** A neighbour may itself be waiting for the overdue task's sequence or place, so the stay has an end. */
const LONGEST_STAY_MS = 30_000;

/**
 * The aborted tasks that have outlasted their grace on a thread that tasks share (G8). Ending it would fail their
 * neighbours too. So it takes no more tasks, and is ended when those have finished, or when it has stopped answering.
 */
export class OverdueTasks {
  /** By number. A slot that was abandoned while its module loaded has no name. */
  private readonly names = new Map<number, string | undefined>();
  private timer: Delay | undefined = undefined;

  constructor(
    private readonly link: ThreadLink,
    private readonly home: ThreadHome,
    private readonly board: Board,
    private readonly load: ThreadLoad,
    private readonly isOnThread: (number: number) => boolean,
  ) {}

  add(number: number, task: PostedTask | undefined): void {
    this.names.set(number, task?.name);
    if (task !== undefined) {
      // Its end is certain now, so a retry waits for it and a shutdown need not.
      task.flags |= Flag.Killed;
      this.home.pool.shutdown?.forget(task);
    }
    if (!this.load.isCondemned) this.ping(this.home.pool.host.now() + LONGEST_STAY_MS);
    this.load.isCondemned = true;
    this.link.takeBackAll();
    this.review();
    this.home.wake();
  }

  /** Called whenever tasks may have finished. If the overdue ones all have, the thread is spared. */
  review(): void {
    const { names, load } = this;
    for (const number of names.keys()) if (!this.isOnThread(number)) names.delete(number);
    if (names.size === 0) this.close();
    // One that is still behind them on the board could not be taken back, so the thread has moved on to it.
    else if (load.tasksUnderWay.filter((task) => names.has(task.slot)).length === load.count) this.end();
  }

  close(): void {
    this.load.isCondemned = false;
    this.timer?.cancel();
  }

  private ping(endOfStay: number): void {
    const { delays, host } = this.home.pool;
    const look = (): void => {
      this.link.collect();
      this.review();
      if (!this.load.isCondemned) return;
      if ((this.board.hasAnswered || this.isBlameless()) && host.now() < endOfStay) this.ping(endOfStay);
      else this.end();
    };
    this.board.hasAnswered = false;
    this.link.post([ToThread.Ping]);
    this.timer = delays.addAt(look, host.now() + Math.max(this.home.killAfterMs, LEAST_PATIENCE_MS), false);
  }

  /** Without shared memory a task can be overdue before it has begun. The silence may then be a neighbour's work. */
  private isBlameless(): boolean {
    return [...this.names.keys()].every((number) => this.link.taskNumbered(number)?.has(Flag.Begun) === false);
  }

  private end(): void {
    const [name] = this.names.values();
    const culprit = name === undefined ? 'the loading of a module' : `task ${quote(name)}`;
    this.names.clear();
    this.close();
    this.link.end(`was ended, because ${culprit} went on there after a cancel or a timeout`);
  }
}
