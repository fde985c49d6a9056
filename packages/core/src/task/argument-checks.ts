// Each check returns the value that it was given, or throws an error that names the argument,
// what is allowed and what was given (G1).
import { quote } from './errors.js';

/** A short account of any value, safe to stand in a message. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return quote(value.length > 80 ? `${value.slice(0, 80)}…` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  return typeof (value as PromiseLike<unknown>).then === 'function' ? 'a promise' : 'an object';
}

export function wrongArgument(name: string, allowed: string, value: unknown, isRightType = false): Error {
  return new (isRightType ? RangeError : TypeError)(`${name} must be ${allowed}, but got ${describeValue(value)}`);
}

export function checkNumber(
  name: string,
  value: unknown,
  allowed: string,
  isAllowed: (value: number) => boolean,
): number {
  if (typeof value === 'number' && isAllowed(value)) return value;
  throw wrongArgument(name, allowed, value, typeof value === 'number');
}

/** A negative delay counts as zero. */
export function checkDelay(name: string, value: unknown): number {
  return Math.max(0, checkNumber(name, value, 'a finite number of milliseconds', Number.isFinite));
}

export function checkDuration(name: string, value: unknown): number {
  return checkNumber(name, value, 'a number of milliseconds from 0 to Infinity', (ms) => ms >= 0);
}

export function checkInterval(name: string, value: unknown): number {
  return checkNumber(name, value, 'a finite number of milliseconds above 0', (ms) => ms > 0 && ms < Infinity);
}

export function checkCount(name: string, value: unknown): number {
  return checkNumber(name, value, 'a whole number of at least 1', (count) => Number.isInteger(count) && count >= 1);
}

export function checkLimit(name: string, value: unknown): number {
  const isLimit = (count: number): boolean => count >= 1 && Math.floor(count) === count;
  return checkNumber(name, value, 'a whole number of at least 1, or Infinity', isLimit);
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw wrongArgument(name, `one of ${choices.map(quote).join(', ')}`, value, typeof value === 'string');
}

export function checkString(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  throw wrongArgument(name, 'a string', value);
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw wrongArgument(name, 'true or false', value);
}

export function checkFunction<T>(name: string, value: T): T {
  if (typeof value === 'function') return value;
  throw wrongArgument(name, 'a function', value);
}

export function checkObject<T>(name: string, value: T): T {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  throw wrongArgument(name, 'an object', value);
}

export function checkSignal(name: string, value: unknown): AbortSignal {
  const signal = value as Partial<AbortSignal> | null | undefined;
  if (typeof signal?.aborted === 'boolean' && typeof signal.addEventListener === 'function')
    return value as AbortSignal;
  throw wrongArgument(name, 'an AbortSignal', value);
}

/** Applies `check` to an option that may be left out. */
export function optional<V, T>(
  name: string,
  value: V | undefined,
  check: (name: string, value: V) => T,
): T | undefined {
  return value === undefined ? undefined : check(name, value);
}
