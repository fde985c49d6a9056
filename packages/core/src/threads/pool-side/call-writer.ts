import type { PostedTask } from '../../engine/posted-task.js';
import type { Port, ThreadHost } from '../../host/thread-host.js';
import type { CallTarget, ThreadCall } from '../../task/thread-call.js';
import { SHUTDOWN_BEHAVIORS } from '../../task/traits.js';
import { type Board, SlotFlag, SlotState } from '../wire/board.js';
import type { InlineValues } from '../wire/inline-values.js';
import { packValues } from '../wire/packed-values.js';
import { type MessageToThread, ToThread } from '../wire/protocol.js';
import type { ThreadRequests } from './thread-requests.js';

export const enum Written {
  InSlot,
  InMessage,
  /** Buffers moved with it, so it can run on this thread or not at all. */
  Pinned,
  /** Buffers would move with it, and that was not allowed. Nothing was sent. */
  Declined,
}

function flagsFor(task: PostedTask): number {
  const { settings, pool } = task.runner;
  const { shutdownBehavior, extras } = task;
  // The pool learns of any other start when it next looks, which is soon enough.
  const isStartAwaited =
    task.spec.timeoutMs !== undefined ||
    settings.rateLimit !== undefined ||
    settings.maxQueued < Infinity ||
    pool.instruments.length > 0;
  return (
    task.rank |
    (shutdownBehavior === 'skip' ? 0 : SHUTDOWN_BEHAVIORS.indexOf(shutdownBehavior) << SlotFlag.ShutdownShift) |
    (task.mayBlock ? SlotFlag.MayBlock : 0) |
    (isStartAwaited ? SlotFlag.AnnounceStart : 0) |
    (extras?.stream === undefined ? 0 : SlotFlag.Stream)
  );
}

/** Puts a task's call where one thread will find it. */
export class CallWriter {
  /** How long the last message took to send. */
  lastCopyMs = 0;
  private readonly targetIds = new Map<CallTarget, number>();

  constructor(
    private readonly host: ThreadHost,
    private readonly port: Port,
    private readonly board: Board,
    private readonly inline: InlineValues,
    private readonly requests: ThreadRequests,
  ) {}

  /** Throws if the arguments cannot cross. */
  write(number: number, task: PostedTask, mayPin: boolean): Written {
    const { board, host } = this;
    const { target, args } = task.body as ThreadCall;
    const targetId = this.targetIds.get(target) ?? this.define(target);
    const category = task.spec.category ?? task.runner.settings.traits.category;
    const isLabelled = category !== undefined || task.name !== target.taskName;
    const values = isLabelled ? [task.name, category, ...args] : args;
    const flags = flagsFor(task) | (isLabelled ? SlotFlag.Labelled : 0);
    if (host.sharesMemory && this.inline.writeList(number, values)) {
      board.fill(number, targetId, flags, task.id);
      return Written.InSlot;
    }

    // A message for each task: in a common one, two tasks given the same object would share its copy.
    const mark = this.requests.mark();
    const clock = task.runner.pool.host;
    const startedAt = clock.now();
    let written = Written.Declined;
    try {
      const transferables = new Set<object>();
      const packed = packValues(values, host, this.requests, transferables);
      if (transferables.size > 0 && !mayPin) return written;
      // Before the message, since a thread drops arguments that it finds no slot for.
      board.fill(number, targetId, flags | SlotFlag.ArgumentsPosted, task.id);
      this.post(
        [ToThread.Arguments, number, packed, targetId, flags | SlotFlag.ArgumentsPosted, task.id],
        [...transferables],
      );
      this.lastCopyMs = clock.now() - startedAt;
      return (written = transferables.size > 0 ? Written.Pinned : Written.InMessage);
    } finally {
      if (written === Written.Declined) {
        board.setState(number, SlotState.Free);
        this.requests.releaseSince(mark);
      }
    }
  }

  private define(target: CallTarget): number {
    const id = this.targetIds.size;
    this.targetIds.set(target, id);
    this.post([ToThread.Define, id, target.module, target.exportName, target.kind, target.taskName]);
    return id;
  }

  private post(message: MessageToThread, transferables?: readonly object[]): void {
    this.port.post(message, transferables);
  }
}
