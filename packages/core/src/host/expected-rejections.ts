let expected: WeakSet<object> | undefined;

/**
 * Keeps a page or a Web Worker from reporting `reason` if a promise is left rejected with it. Node has no such event
 * to cancel: a listener there would silence every other rejection too.
 */
export function expectRejection(reason: unknown): void {
  if (Object(reason) !== reason) return;
  if (expected === undefined) {
    const reasons = (expected = new WeakSet());
    const onUnhandled = (event: PromiseRejectionEvent): void => {
      if (!reasons.has(event.reason as object)) return;
      event.preventDefault();
      event.stopImmediatePropagation();
    };
    globalThis.addEventListener?.('unhandledrejection', onUnhandled);
  }
  expected.add(reason as object);
}
