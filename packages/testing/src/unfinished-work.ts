import { Flag, invalidState, Place, type PoolCore, type PostedTask, quote, type TaskloomError } from '#core';

const MOST_LINES = 20;

export const labelOf = (task: PostedTask): string => `${quote(task.name)} on ${quote(task.runner.settings.name)}`;

/** How many tasks are delayed, queued or running. */
export const backlogOf = (pool: PoolCore): number => pool.delayed + pool.queued + pool.active;

/** The tasks that the pool still holds, those too whose handles have settled while their code goes on. */
export function unfinishedTasks(pool: PoolCore): PostedTask[] {
  const tasks: PostedTask[] = [];
  for (const runner of pool.busyRunners) {
    for (const task of runner.live.list()) tasks.push(task);
    for (let task = runner.delayed.peek(); task !== undefined; task = task.queueNext) tasks.push(task);
  }
  return tasks.sort((a, b) => a.id - b.id);
}

function stateOf(task: PostedTask): string {
  if (task.hasEnded) return `${task.status}, but its code has not returned`;
  if (task.has(Flag.Begun)) return task.thread === undefined ? 'running' : 'running on a thread';
  if (task.place === Place.Delayed) return 'delayed';
  if (task.runner.isPaused) return 'queued on a paused runner';
  if (task.place === Place.InSequence) return 'queued behind another task of its sequence';
  return task.place === Place.AtGate ? "held back by its runner's limit" : 'ready to run';
}

function describe(task: PostedTask): string {
  const isRepeat = task.extras?.watchers?.some((watcher) => 'isStopped' in watcher);
  return `${labelOf(task)}: ${isRepeat ? 'repeating, ' : ''}${stateOf(task)}`;
}

/** The error for work that does not end: `problem`, then a line for each kind of task that is left. */
export function unfinishedWorkError(pool: PoolCore, problem: string): TaskloomError {
  const counts = new Map<string, number>();
  for (const line of unfinishedTasks(pool).map(describe)) counts.set(line, (counts.get(line) ?? 0) + 1);
  const lines = [...counts]
    .slice(0, MOST_LINES)
    .map(([line, count]) => (count > 1 ? `${line} (${count} tasks)` : line));
  if (counts.size > MOST_LINES) lines.push(`and ${counts.size - MOST_LINES} more`);
  const list = lines.length === 0 ? 'No task is unfinished at this moment.' : ['Unfinished:', ...lines].join('\n  ');
  return invalidState('unfinished-work', `${problem}. ${list}`);
}
