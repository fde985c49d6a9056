// `await` and `Promise.all` wrap a handle in a promise, hand that promise's two ends to the handle's `then`, and drop
// what it returns. Two more promises for each such call would make a large burst take half as long again. So that
// call is told apart from a program's own, which always gets a real promise.
import { Deferred } from '../task/deferred.js';

/** The two ends of a promise that waits for a task. */
export interface Continuation {
  readonly resolve: (value: never) => void;
  readonly reject: (error: unknown) => void;
  /** The one that was added to the same handle before it. */
  readonly earlier: Continuation | undefined;
}

const RESOLVED: Promise<void> = /* @__PURE__ */ Promise.resolve();
const sourceOf = (callback: unknown): string => Function.prototype.toString.call(callback);
const RESOLVER_SOURCE = /* @__PURE__ */ sourceOf(new Deferred().resolve);

/** A program calls `then` as soon as it has read it. The language calls it in a later microtask. */
let wasJustRead = false;
const forgetRead = (): void => void (wasJustRead = false);

export function noteReadOfThen(): void {
  if (!wasJustRead) void RESOLVED.then(forgetRead);
  wasJustRead = true;
}

/** The ends of a promise are built-in functions without a name. */
const isResolver = (callback: unknown): boolean =>
  typeof callback === 'function' && callback.name === '' && sourceOf(callback) === RESOLVER_SOURCE;

/**
 * Whether this call of `then` is the language's. Reading a function's source takes a tenth of a tiny task's time, so
 * `onRejected` is left for `settle` to look at, if it comes to that.
 */
export function isAdoption(onCompleted: unknown, onRejected: unknown): boolean {
  return !wasJustRead && typeof onRejected === 'function' && isResolver(onCompleted);
}

/** This may be called within a transition, where a program's own function must not be. */
function settle({ resolve, reject }: Continuation, isOk: boolean, result: unknown): void {
  if (isOk) resolve(result as never);
  else if (isResolver(reject)) reject(result);
  else void RESOLVED.then(() => reject(result));
}

/** Settles `latest` and all earlier ones, oldest first. Their callbacks run later, as those of any promise do. */
export function settleAll(latest: Continuation, isOk: boolean, result: unknown): void {
  if (!latest.earlier) return settle(latest, isOk, result);
  const all: Continuation[] = [];
  for (let each: Continuation | undefined = latest; each; each = each.earlier) all.push(each);
  for (const each of all.reverse()) settle(each, isOk, result);
}
