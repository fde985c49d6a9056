import MagicString from 'magic-string';
import type { Rewritten } from '../calls/source-file.js';

/** Replaces each match of `pattern` by what `replacement` makes of its first group. Undefined if there is none. */
export function replaceInChunk(
  code: string,
  pattern: RegExp,
  replacement: (group: string) => string,
): Rewritten | undefined {
  const edits = new MagicString(code);
  for (const { 0: text, 1: group, index } of code.matchAll(pattern)) {
    edits.update(index, index + text.length, replacement(group));
  }
  return edits.hasChanged() ? { code: edits.toString(), map: edits.generateMap({ hires: 'boundary' }) } : undefined;
}
