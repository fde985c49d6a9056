import { host } from '#host';
import type { AsyncContext } from '../host/host.js';
import { Deferred } from '../task/deferred.js';

type Callback = ((value: never) => unknown) | null | undefined;

const RESOLVED: Promise<void> = /* @__PURE__ */ Promise.resolve();

/** Those whose task has ended. One microtask runs them all. */
let due: Continuation[] = [];

function runDue(): void {
  const batch = due;
  due = [];
  for (const each of batch) each.run();
}

function call(continuation: Continuation): void {
  continuation.call();
}

/**
 * What a handle's `then` returns: the two callbacks, and a promise of their result that is made only if somebody
 * chains on. `await` and `Promise.all` never do, and real promises would double what an awaited task holds.
 */
export class Continuation {
  /** The one that was added to the same handle before it. */
  private readonly earlier: Continuation | undefined;
  private onCompleted: Callback;
  private onRejected: Callback;
  private context: AsyncContext | undefined = host.captureContext();
  /** A Deferred while the callback has yet to run, and the promise of its result after. */
  private chained: Deferred<unknown> | Promise<unknown> | undefined = undefined;
  private result: unknown = undefined;
  private isOk = false;

  constructor(onCompleted: Callback, onRejected: Callback, earlier: Continuation | undefined) {
    this.onCompleted = onCompleted;
    this.onRejected = onRejected;
    this.earlier = earlier;
  }

  /** Has this one and all earlier ones run, oldest first. */
  settle(isOk: boolean, result: unknown): void {
    if (due.length === 0) void RESOLVED.then(runDue);
    if (this.earlier === undefined) return this.enqueue(isOk, result);
    const all: Continuation[] = [this];
    for (let each: Continuation | undefined = this.earlier; each !== undefined; each = each.earlier) all.push(each);
    for (const each of all.reverse()) each.enqueue(isOk, result);
  }

  then(onCompleted?: Callback, onRejected?: Callback): Promise<unknown> {
    const chained = (this.chained ??= new Deferred());
    return (chained instanceof Deferred ? chained.promise : chained).then(onCompleted as never, onRejected as never);
  }

  run(): void {
    if (this.context === undefined) this.call();
    else this.context.runInAsyncScope(call, undefined, this);
  }

  call(): void {
    const { isOk, result } = this;
    const callback = isOk ? this.onCompleted : this.onRejected;
    this.onCompleted = this.onRejected = this.context = this.result = undefined;
    let next: Promise<unknown>;
    try {
      if (!isOk && typeof callback !== 'function') throw result;
      const value = typeof callback === 'function' ? callback(result as never) : result;
      next = value === undefined ? RESOLVED : Promise.resolve(value);
    } catch (error) {
      next = Promise.reject(error);
    }
    if (this.chained === undefined) this.chained = next;
    else (this.chained as Deferred<unknown>).resolve(next);
  }

  private enqueue(isOk: boolean, result: unknown): void {
    this.isOk = isOk;
    this.result = result;
    due.push(this);
  }
}

// For `catch`, `finally` and `instanceof Promise`.
Object.setPrototypeOf(Continuation.prototype, Promise.prototype);
Object.defineProperty(Continuation.prototype, 'constructor', { value: Promise });
