import { checkObject, quote, wrongArgument } from '#core';

/** The platform's priorities. They are the pool's, with 'background' in place of 'best-effort'. */
export type TaskPriority = 'user-blocking' | 'user-visible' | 'background';

/** Indexed by the pool's rank. */
export const PRIORITIES: readonly TaskPriority[] = ['background', 'user-visible', 'user-blocking'];

export const DEFAULT_PRIORITY = 'user-visible';

/** The platform reads a priority from any value's text. */
export function checkPriority(name: string, value: unknown): TaskPriority {
  const text = `${value}` as TaskPriority;
  if (PRIORITIES.includes(text)) return text;
  throw wrongArgument(name, `one of ${PRIORITIES.map(quote).join(', ')}`, value);
}

/** The platform takes null for no options. */
export function checkInit<T extends object>(name: string, value: T | undefined): Partial<T> {
  return checkObject(name, value ?? {});
}
