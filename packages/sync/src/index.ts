/**
 * Runs a thread task for a caller that cannot await. For Node only.
 * @module taskloom/sync
 */
export { runSync } from './run-sync.js';
