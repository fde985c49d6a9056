/**
 * Thread tasks that survive a restart and run on any machine, and schedules that are kept in a database.
 * @module taskloom/durable
 */
export { currentDurableTask, reportProgress, type CurrentDurableTask } from './execution/current-attempt.js';
export { PermanentError } from './execution/permanent-error.js';
export type { QueueLimits } from './queue/limits.js';
export type { QueueOptions } from './queue/queue-options.js';
export { DurableTaskRunner } from './runner/durable-task-runner.js';
export type { DurableTaskHandle, DurableTaskInfo, DurableTaskOptions } from './runner/durable-task.js';
export { ScheduleStore } from './schedules/schedule-store.js';
export type { DispatchOptions, Schedule, ScheduleDatabase, ScheduleSpec } from './schedules/schedule.js';
export { DurableWorker, type DurableWorkerOptions } from './worker/durable-worker.js';
