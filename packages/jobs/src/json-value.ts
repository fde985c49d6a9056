/**
 * What to give JSON.stringify in place of `value`, so that it neither throws nor prints `{}` for an error, a Map or a
 * Set. An error's stack is left out, since such text is often sent to a client.
 */
export function jsonValue(value: unknown, ancestors = new Set<object>()): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  if (ancestors.has(value)) return '[circular]';
  ancestors.add(value);
  try {
    const content = contentOf(value);
    if (typeof content !== 'object' || content === null) return jsonValue(content);
    if (Array.isArray(content)) return content.map((item) => jsonValue(item, ancestors));
    return Object.fromEntries(Object.entries(content).map(([key, item]) => [key, jsonValue(item, ancestors)]));
  } catch {
    // Getters and toJSON are users' code.
    return '[unreadable]';
  } finally {
    ancestors.delete(value);
  }
}

/** Goes by tag, since instanceof fails for the objects of another realm. */
function contentOf(value: object): unknown {
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  const { toJSON } = value as { toJSON?: unknown };
  const own: unknown = typeof toJSON === 'function' ? toJSON.call(value) : value;
  if (tag === 'Error' || tag === 'DOMException' || value instanceof Error) {
    const { name, message, code, cause, errors } = value as AggregateError & { code?: unknown };
    return { name, message, code, cause, errors, ...(typeof own === 'object' && own) };
  }
  if (own !== value) return own;
  if (tag === 'Map' || tag === 'Set') return [...(value as Iterable<unknown>)];
  return /^(String|Number|Boolean|BigInt)$/.test(tag) ? value.valueOf() : value;
}
