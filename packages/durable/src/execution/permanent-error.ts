import { registerErrorClass } from 'taskloom';
import { shared } from '#core';

/** Throw it to fail a task for good, whatever attempts it has left. A task within one process honours it too. */
export class PermanentError extends Error {
  constructor(message?: string, options?: ErrorOptions) {
    super(message, options);
    // A field of its own crosses to any thread, whatever a subclass is called and whichever classes are known there.
    Object.defineProperty(this, 'taskloomPermanent', { value: true, configurable: true });
  }
}

Object.defineProperty(PermanentError.prototype, 'name', {
  value: 'PermanentError',
  writable: true,
  configurable: true,
});
// An app may have registered a class of its own under this name.
if (!shared.errorClasses.has('PermanentError')) registerErrorClass(PermanentError);
