import { createError, defineField, errorFormOf } from '#core';

/** How an error is stored. Its other fields follow in `fields`, so that the rest is known when one leads back to it. */
export interface StoredError {
  /** The names of its class and that class's ancestors, nearest first. */
  classes: string[];
  name: string;
  message: string;
  stack: string | undefined;
  fields: [key: string, value: StoredField, isEnumerable: boolean][];
}

/** This release writes the first kind alone. 0.1 and 0.2 wrote the others for a field that holds errors. */
type StoredField = { value: unknown } | { errors: StoredField[] } | StoredError;

export function storeError(error: Error): StoredError {
  const [, [classes, name, message, hidden], all] = errorFormOf(error);
  const fields = Object.entries(all)
    .map(([key, value]): StoredError['fields'][number] => [key, { value }, !hidden.includes(key)])
    .filter(([key, , isEnumerable]) => isEnumerable || !['name', 'message', 'stack'].includes(key));
  return { classes, name, message, stack: typeof all.stack === 'string' ? all.stack : undefined, fields };
}

/**
 * `made` has the errors of one envelope. Where a field leads back to its error, devalue gives that early too, without
 * its `fields`.
 */
export function reviveError(stored: StoredError, made: Map<object, object>): object {
  const { classes, name, message, stack, fields } = stored;
  let error = made.get(stored);
  if (error === undefined) made.set(stored, (error = createError([classes, name, message, []])));
  if (fields === undefined || made.has(fields)) return error;
  made.set(fields, error);
  for (const [key, value] of Object.entries({ stack, message, name })) defineField(error, key, value, false);
  const revive = (field: StoredField): unknown =>
    'value' in field ? field.value : 'errors' in field ? field.errors.map(revive) : reviveError(field, made);
  for (const [key, field, isEnumerable] of fields) defineField(error, key, revive(field), isEnumerable);
  return error;
}
