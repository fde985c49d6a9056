const MAX_NAMES = 10;

/** For a message: the first few of `names`, and how many more there are. */
export function listOf(names: readonly string[]): string {
  const more = names.length - MAX_NAMES;
  return names.slice(0, MAX_NAMES).join(', ') + (more > 0 ? `, and ${more} more` : '');
}
