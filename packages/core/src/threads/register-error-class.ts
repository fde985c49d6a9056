import { wrongArgument } from '../task/argument-checks.js';
import { shared } from '../task/shared-state.js';

/** Errors of this class that come from other threads arrive as instances of it. They are matched by the class's name. */
export function registerErrorClass(type: new (...args: never[]) => Error): void {
  if (typeof type !== 'function' || typeof type.prototype?.message !== 'string' || type.name === '') {
    throw wrongArgument('type', 'a named class that extends Error', type);
  }
  shared.errorClasses.set(type.name, type);
}
