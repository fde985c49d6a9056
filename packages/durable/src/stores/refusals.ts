const REDIS_REFUSAL =
  /\bNOPERM\b|user executing the script can't|ACL failure|DB index is out of range|SELECT is not allowed|WRONGTYPE|CROSSSLOT|^MOVED |^Redis version/;

/** By SQLSTATE: a feature that is not supported, bad data, and a lack of privilege or a schema of another shape. */
const POSTGRES_REFUSAL = /^(0A...|22...|42...)$/;

/**
 * Whether a driver's error says that the server is there, and will say no again until somebody changes it.
 * A wrong password or a missing database is not one: those mend by themselves in a rotation or a start-up.
 */
export function isRefusal(error: unknown): boolean {
  const { name, message, code } = Object(error) as { name?: unknown; message?: unknown; code?: unknown };
  if (name === 'UnsupportedPostgresVersionError' || name === 'SchemaVersionMismatchError') return true;
  const text = String(message);
  return POSTGRES_REFUSAL.test(String(code)) || REDIS_REFUSAL.test(text) || /^unsupported startup param/i.test(text);
}

/** Whether an error comes from the code of a driver or of this package, which no waiting will mend. */
export function isProgrammingError(error: unknown): boolean {
  return /^(Type|Reference|Range|Syntax)Error$/.test(String((Object(error) as Error).name));
}
