// React's use() reads a thenable's `status`, takes any text that it does not know for "pending", calls `then` with one
// function twice, and reads it again. With a handle, it does so for ever.
import { quote } from '../task/errors.js';
import { warn } from '../task/warning.js';

interface Handle {
  readonly id: number;
  readonly name: string;
}

/** No program asks an ended task for its status and its outcome, by turns, this often. */
const ROUNDS_BEFORE_WARNING = 10;

const rounds = /* @__PURE__ */ new WeakMap<Handle, number>();
let lastAskedId = 0;
let hasWarned = false;

export function noteReadOfStatus(task: Handle): void {
  lastAskedId = task.id;
}

/** `then` has been called on an ended task. Whether React is going round and round with that. */
export function isPolledByReact(task: Handle, hasOneCallback: boolean): boolean {
  const count = (rounds.get(task) ?? 0) + (hasOneCallback && lastAskedId === task.id ? 1 : 0);
  lastAskedId = 0;
  if (count > 0) rounds.set(task, count);
  if (count < ROUNDS_BEFORE_WARNING) return false;
  if (hasWarned) return true;
  hasWarned = true;
  warn(
    `React's use() would wait for ever for the handle of task ${quote(task.name)}, whose status is not a promise's. ` +
      'Keep Promise.resolve(handle) between renders and give use() that, or call useTask from taskloom/react',
  );
  return true;
}
