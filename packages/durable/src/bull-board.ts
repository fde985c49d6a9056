/**
 * Shows a durable queue in bull-board.
 * @module taskloom/bull-board
 */
export { DurableQueueAdapter, type DurableQueueAdapterOptions } from './dashboard/durable-queue-adapter.js';
