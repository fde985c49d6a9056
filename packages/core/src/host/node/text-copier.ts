import { portableTextCopier, type TextCopier } from '../text-copier.js';

/** Below this many characters, a loop is quicker than a native call. */
const SHORT = 24;

function nativeTextCopier(bytes: Uint8Array): TextCopier {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return {
    write(text, at, isWide) {
      if (isWide || text.length >= SHORT) buffer.write(text, at, isWide ? 'utf16le' : 'latin1');
      else for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
    },
    read: (at, length, isWide) =>
      isWide ? buffer.toString('utf16le', at, at + 2 * length) : buffer.toString('latin1', at, at + length),
  };
}

/** Deno's Buffer decodes with a TextDecoder. */
export const textCopierFor = process.versions.deno === undefined ? nativeTextCopier : portableTextCopier;
