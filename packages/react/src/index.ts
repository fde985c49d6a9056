/**
 * A hook that runs a task for a component.
 * @module taskloom/react
 */
export { type TaskState, useTask, type UseTaskOptions } from './use-task.js';
