/**
 * Jobs that run on a schedule or on events, and tasks that are tracked by id.
 * @module taskloom/jobs
 */
export { onEvent } from './event-triggers.js';
export type { Job, JobInfo, OverlapPolicy, Trigger, TriggerContext } from './job-types.js';
export { JobScheduler, type JobSchedulerOptions } from './job-scheduler.js';
export type { TaskReport } from './task-report.js';
export { TaskTracker, type TaskTrackerOptions } from './task-tracker.js';
export { cron, every, once } from './time-triggers.js';
