import type { Calendar } from './cron-calendar.js';

/** A clock that goes back by less is waited for. One that goes back by more was wrong, and is followed. */
const LONGEST_REWIND_MS = 3 * 3_600_000;
const MAX_SPANS = 100;

/**
 * A place in a calendar, moved by a wall clock that may jump. Slots that a jump forward passes over
 * make one late firing between them, and no jump back makes a slot fire twice.
 */
export class CalendarCursor {
  /** The next slot, if there is one. */
  dueMs: number | undefined;
  private latestMs: number;
  /** Stretches of the calendar in which every slot has fired. Each jump starts another. */
  private readonly fired: { firstMs: number; lastMs: number }[] = [];
  private hasJumped = true;

  constructor(
    private readonly calendar: Calendar,
    nowMs: number,
  ) {
    this.dueMs = calendar.next((this.latestMs = nowMs));
  }

  /** Moves to `nowMs`, and returns the slot to fire, if one has come. `earlierMs` is what the clock showed before a jump. */
  advance(nowMs: number, earlierMs = nowMs): number | undefined {
    this.latestMs = Math.max(this.latestMs, earlierMs);
    if (nowMs < this.latestMs - LONGEST_REWIND_MS && nowMs < (this.dueMs ?? Infinity)) {
      this.latestMs = nowMs;
      this.dueMs = this.unfiredAfter(nowMs);
      this.hasJumped = true;
    }
    this.latestMs = Math.max(this.latestMs, nowMs);
    const slotMs = this.dueMs;
    if (slotMs === undefined || slotMs > nowMs) return undefined;

    if (!this.hasJumped) this.fired.at(-1)!.lastMs = slotMs;
    else if (this.fired.push({ firstMs: slotMs, lastMs: slotMs }) > MAX_SPANS) this.fired.shift();
    this.dueMs = this.unfiredAfter(nowMs);
    this.hasJumped = this.dueMs !== this.calendar.next(slotMs);
    return slotMs;
  }

  private unfiredAfter(afterMs: number): number | undefined {
    const slotMs = this.calendar.next(afterMs);
    if (slotMs === undefined) return undefined;
    const span = this.fired.find(({ firstMs, lastMs }) => firstMs <= slotMs && slotMs <= lastMs);
    return span === undefined ? slotMs : this.unfiredAfter(span.lastMs);
  }
}
