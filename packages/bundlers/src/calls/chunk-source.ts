import { IN_DEFAULT } from '#thread-side';
import { isCommonJs } from './source-file.js';

/** What to give threadModule() for `file`, where `href` is the code for the URL of the chunk that was made of it. */
export function chunkSource(file: string, href: string): string {
  return isCommonJs(file) ? `${href} + ${JSON.stringify(IN_DEFAULT)}` : href;
}
