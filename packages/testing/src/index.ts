/**
 * Virtual time for tests, and a search for races among the orders in which tasks may run.
 * @module taskloom/testing
 */
export { exploreSchedules, type ExploreOptions, ScheduleError } from './explore-schedules.js';
export { TaskEnvironment, type TaskEnvironmentOptions } from './task-environment.js';
