// '#board-code' is this file, or in a page its twin that fetches the code on demand.
import * as code from './board-intake.js';

export type BoardCode = typeof code;

/** The board and the byte codec, or a promise that settles when they may be there. */
export function boardCode(): BoardCode | Promise<void> {
  return code;
}
