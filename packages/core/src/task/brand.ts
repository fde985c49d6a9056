/** Whether `value` is marked as one of ours. It may be a user's proxy that throws for a key it does not know. */
export function hasBrand(value: object, brand: symbol | string): boolean {
  try {
    return (value as Record<symbol | string, unknown>)[brand] === true;
  } catch {
    return false;
  }
}
