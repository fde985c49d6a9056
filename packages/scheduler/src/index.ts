/**
 * The web platform's Prioritized Task Scheduling, on the global pool.
 * @module taskloom/scheduler
 */
export type { TaskPriority } from './priority.js';
export { type Scheduler, scheduler, type SchedulerPostTaskOptions } from './scheduler.js';
export { TaskController, type TaskControllerInit } from './task-controller.js';
export { TaskPriorityChangeEvent, type TaskPriorityChangeEventInit } from './task-priority-change-event.js';
export { TaskSignal, type TaskSignalAnyInit } from './task-signal.js';
