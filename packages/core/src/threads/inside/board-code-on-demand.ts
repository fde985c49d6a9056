// '#board-code' in a page, under a bundler that can always take an import(). package.json says which those are.
import type { BoardCode } from './board-code.js';

let code: BoardCode | Promise<void> | undefined;

export function boardCode(): BoardCode | Promise<void> {
  if (code !== undefined) return code;
  const loading = (code = import('./board-intake.js').then((loaded) => void (code = loaded)));
  // Whoever cannot do without it waits for it, and so hears of a failure.
  loading.catch(() => {});
  return loading;
}
