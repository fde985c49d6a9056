import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

interface VitestGlobals {
  __vitest_worker__?: { config?: { root?: string } };
  location?: { origin?: string };
}

/**
 * For a DOM environment vitest compiles as for a page, where `new URL('./math.ts', import.meta.url)` is the file's
 * address on a server. No such server runs, so this gives the file's own URL. Any other URL stays as it is.
 */
export function withoutPretendedServer(href: string): string {
  const { __vitest_worker__: vitest, location } = globalThis as VitestGlobals;
  if (vitest === undefined || !href.startsWith(`${location?.origin}/`)) return href;
  const { pathname } = new URL(href);
  if (pathname.startsWith('/@fs/')) return `file://${pathname.slice('/@fs'.length)}`;
  return pathToFileURL(join(/* turbopackIgnore: true */ vitest.config?.root ?? '', decodeURIComponent(pathname))).href;
}
