/**
 * A path as the file system has it, which need not be UTF-8: each character stands for one byte.
 * Unlike a Buffer it can be joined, compared and sorted.
 */
export type RawPath = string;

export const bytesOf = (path: RawPath): Buffer => Buffer.from(path, 'latin1');

/** Spells out the characters that a terminal would obey, or that would reorder the line. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${character.charCodeAt(0).toString(16)}}`,
  );
}

/** What went wrong, without the code and the path that Node puts around a system error's message. */
export function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}
