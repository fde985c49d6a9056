/**
 * Shows a durable queue in bull-board.
 * @module taskloom/bull-board
 */
export {};
