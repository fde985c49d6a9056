import { inspect } from 'node:util';

/** A value that shares its parts can be far larger written out than stored. */
const MAX_PARTS = 10_000;
const MAX_DEPTH = 50;

/** A stored value as JSON can carry it, for a person to read. What JSON lacks is spelt as in JavaScript. */
export function readable(root: unknown): unknown {
  const path = new Set<object>();
  let partsLeft = MAX_PARTS;

  const each = <T>(items: Iterable<T>, show: (item: T) => unknown, rest: unknown = '…'): unknown[] => {
    const shown: unknown[] = [];
    for (const item of items) {
      if (partsLeft-- <= 0) return [...shown, rest];
      shown.push(show(item));
    }
    return shown;
  };

  const showObject = (value: object): unknown => {
    if (Array.isArray(value)) return each(value, show);
    if (value instanceof Set) return { Set: each(value, show) };
    if (value instanceof Map) return { Map: each(value, (pair) => pair.map(show)) };
    if (value instanceof Error) return String(value);
    if (Object.prototype.toString.call(value) !== '[object Object]') return inspect(value, { breakLength: Infinity });
    const fields = each(Object.entries(value), ([name, field]) => [name, show(field)], ['…', '…']);
    return Object.fromEntries(fields as [string, unknown][]);
  };

  const show = (value: unknown): unknown => {
    if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
      return value;
    if (typeof value !== 'object') return inspect(value);
    if (path.has(value)) return '[Circular]';
    if (path.size === MAX_DEPTH) return '…';
    path.add(value);
    const shown = showObject(value);
    path.delete(value);
    return shown;
  };

  return show(root);
}
