/** Which cause an `ERR_INVALID_STATE` has. A later release may add reasons, so give a `switch` a default. */
export type InvalidStateReason =
  // Pools, runners and queues.
  /** It was shut down, stopped or disposed. */
  | 'closed'
  /** It was started before, and still runs. */
  | 'already-running'
  /** It has not been started yet. */
  | 'not-started'
  /** The entry is in a queue already. */
  | 'already-queued'
  /** Tasks wait for each other. This is a warning to `onError`. */
  | 'deadlock'
  /** Every worker waits for a task that it posted, and the pool may start no more. */
  | 'nested-wait-limit'
  /** taskloom has found a bug of its own. */
  | 'broken-invariant'

  // Inside a worker.
  /** A worker's set-up or tear-down asked for its runner, and has none. */
  | 'no-runner'
  /** A task's runner was first read after the task had ended. */
  | 'task-ended'
  /** The object on the worker was disposed, or never made. */
  | 'object-disposed'

  // taskloom/threading.
  /** No 'io' Thread is running. */
  | 'no-io-thread'
  /** The call is not allowed on this thread. */
  | 'wrong-thread'
  /** The caller is not a task of the sequence. */
  | 'wrong-sequence'
  /** Only an 'io' loop can do that. */
  | 'wrong-loop-type'
  /** The thread has a loop already, or the loop a thread. */
  | 'already-bound'
  /** The loop has no thread yet. */
  | 'not-bound'
  /** The function was bound for one call, and has had it. */
  | 'already-called'
  /** This thread holds the mutex already. */
  | 'mutex-held'
  /** This thread does not hold the mutex. */
  | 'mutex-not-held'
  /** The page is not cross-origin isolated. */
  | 'no-shared-memory'
  /** A page's main thread may not block. */
  | 'cannot-block'
  /** A `check` failed, or unreachable code was reached. */
  | 'check-failed'

  // taskloom/testing.
  /** The work that a test waited for did not end. */
  | 'unfinished-work'

  // taskloom/jobs and taskloom/durable.
  /** A job or a schedule has that name already. */
  | 'name-taken'
  /** The task must end before it can be removed. */
  | 'task-unfinished'
  /** The task is no longer in the state in which an operator saw it. */
  | 'task-changed'
  /** Only a task that failed, timed out or was cancelled can be retried. */
  | 'not-retryable'
  /** A worker lost its lock on a task, which may now run again. */
  | 'lock-lost'
  /** The store answered, and said no. */
  | 'store-refused'
  /** A store's driver threw an error of programming, as one does that is too old or has a wrong option. */
  | 'driver-failed'
  /** Another process has the folder of an embedded store. */
  | 'folder-in-use'
  /** A transaction is on another database than its queue. */
  | 'queue-mismatch'
  /** A later release wrote the data. */
  | 'newer-format'
  /** The stored data cannot be read. */
  | 'damaged-data'
  /** A durable queue has no such operation. */
  | 'unsupported';
