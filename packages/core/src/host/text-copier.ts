/** Copies text to and from one piece of memory: a byte for each Latin-1 character, or two for any UTF-16 code unit. */
export interface TextCopier {
  /** Wide text starts at an even position. */
  write(text: string, at: number, isWide: boolean): void;
  read(at: number, length: number, isWide: boolean): string;
}

/** As many arguments as every engine takes. */
const MOST_AT_ONCE = 4096;

/** For any platform. TextEncoder would replace lone surrogates, and TextDecoder refuses shared memory. */
export function portableTextCopier(bytes: Uint8Array): TextCopier {
  const units = new Uint16Array(bytes.buffer, bytes.byteOffset, bytes.length >> 1);
  return {
    write(text, at, isWide) {
      if (isWide) for (let index = 0; index < text.length; index++) units[(at >>> 1) + index] = text.charCodeAt(index);
      else for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
    },
    read(at, length, isWide) {
      const [codes, start] = isWide ? [units, at >>> 1] : [bytes, at];
      let text = '';
      for (let done = 0; done < length; done += MOST_AT_ONCE) {
        const part = codes.subarray(start + done, start + Math.min(done + MOST_AT_ONCE, length));
        text += String.fromCharCode.apply(undefined, part as unknown as number[]);
      }
      return text;
    },
  };
}
