// Tasks that hold a sequence's turn, or all of a runner's places, and wait for a task behind them, wait for ever (G14).
import { invalidState, quote } from '../task/errors.js';
import { shared } from '../task/shared-state.js';
import { Flag, Place } from '../task/task-state.js';
import { hasWarnings } from '../task/warning.js';
import type { RunningClosure } from './closure-context.js';
import { listOf } from './name-list.js';
import type { PoolCore } from './pool-core.js';
import type { PostedTask } from './posted-task.js';
import type { TaskSource } from './task-source.js';

export const WARN_AFTER_MS = 5000;

export const isHeldBack = ({ place }: PostedTask): boolean => place === Place.InSequence || place === Place.AtGate;

/** Whether `holder` can be in the way of a later task of its runner. */
const mayHoldBack = ({ source, runner }: PostedTask): boolean =>
  source.places < Infinity || runner.settings.maxConcurrency < Infinity;

/** Remembers `task` if a closure that may be in its way is posting it. */
export function notePostBehind(task: PostedTask): void {
  const poster = (shared.currentTask as RunningClosure | undefined)?.task;
  if (poster?.runner === task.runner && mayHoldBack(poster)) (poster.needExtras().postedBehind ??= []).push(task);
}

/**
 * Warns if `holder` still has its turn after a while, and somebody awaits one of `suspects` behind it, and the same
 * goes for all others who are in that task's way. It cannot be known who awaits, so this is no more than a warning.
 */
export function watchForSelfWait(holder: PostedTask, suspects: readonly PostedTask[] = []): void {
  if (!hasWarnings || !mayHoldBack(holder)) return;
  const extras = holder.needExtras();
  (extras.postedBehind ??= []).push(...suspects);
  const { delays, host } = holder.runner.pool;
  extras.suspicion ??= delays.addAt(() => look(holder), host.now() + WARN_AFTER_MS, false);
}

function awaitedBehind(holder: PostedTask): PostedTask[] {
  return holder.extras?.postedBehind?.filter((task) => isHeldBack(task) && task.has(Flag.Observed)) ?? [];
}

const begunOf = (source: TaskSource): PostedTask[] =>
  source.runner.live.list().filter((task) => task.source === source && task.has(Flag.Begun));

function look(holder: PostedTask): void {
  holder.extras!.suspicion = undefined;
  checkForSelfWait(holder);
}

/** `holder` has had its turn for a while, and has posted behind itself. */
export function checkForSelfWait(holder: PostedTask): void {
  const { gate } = holder.runner;
  const extras = holder.extras!;
  extras.postedBehind = extras.postedBehind!.filter((task) => task.place < Place.Ready);
  const { source } = holder;
  const isInOwnWay = source.places < Infinity && awaitedBehind(holder).some((task) => task.source === source);
  const ofSource = !isInOwnWay ? [] : source.isSequence ? [holder] : begunOf(source);
  const holders = ofSource.length >= source.places ? ofSource : gate.isFull ? gate.holders : [];
  if (holders.includes(holder) && holders.every((task) => awaitedBehind(task).length > 0))
    warnOfSelfWait(`After ${WARN_AFTER_MS / 1000} s`, holders, holders.flatMap(awaitedBehind));
  else if (extras.postedBehind.some((task) => task.place === Place.Delayed && task.has(Flag.Observed)))
    watchForSelfWait(holder);
}

/** Nothing is left to happen, so what runs now will never return, and what waits behind it will never start. */
export function warnOfStuckTasks(pool: PoolCore): void {
  for (const { gate, live, isPaused } of pool.busyRunners) {
    const tasks = live.list();
    const held = tasks.filter(isHeldBack);
    const sources = new Set(held.map((task) => task.source));
    const holders = tasks.filter((task) => task.has(Flag.Begun) && (gate.isFull || sources.has(task.source)));
    if (!isPaused) warnOfSelfWait('As the process exits', holders, held);
  }
}

const names = (tasks: PostedTask[]): string => listOf(tasks.map((task) => quote(task.name)));

function warnOfSelfWait(when: string, holders: PostedTask[], held: PostedTask[]): void {
  if (holders.every((task) => task.has(Flag.Suspected))) return;
  for (const task of holders) task.flags |= Flag.Suspected;
  const { pool, settings } = holders[0].runner;
  const message =
    `${when}, runner ${quote(settings.name)} is still held by ${names(holders)}, ahead of ${names(held)}. ` +
    'To await a task behind one is a deadlock: return its handle from a closure that is not async instead';
  pool.errors.report(invalidState('deadlock', message), holders[0].info());
}

/** The wait that can be seen: `task` returned the handle of `inner`. It gives up its turn, and ends as `inner` does. */
export function handOver(task: PostedTask, inner: PostedTask): void {
  const { runner } = task;
  task.extras?.retry?.ruleOut();
  const follow = (): void => {
    if (task.hasEnded) return;
    inner.flags |= Flag.Observed;
    runner.end(task, inner.state, inner.error, inner.has(Flag.Failure));
  };
  // A loop of tasks that each return the next would unwind by recursion, so each link takes a microtask.
  if (inner.hasEnded) follow();
  else inner.watch({ onEnded: () => void Promise.resolve().then(follow) });
  runner.release(task);
}
