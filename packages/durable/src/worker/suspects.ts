import type { Claim } from './claim.js';

/**
 * A task that has lost its worker this often is a suspect, and a process holds one suspect at a time. So a task that
 * dies beside a killer is parted from it long before MAX_INTERRUPTIONS, and no other task has to wait for either.
 */
const SUSPECT_STALLS = 3;

/** One for all the workers of this process, since they die together. */
let held: Claim | undefined;

export function isSuspect(claim: Claim): boolean {
  return claim.job.stalls >= SUSPECT_STALLS;
}

/** For a claim's `skippedStalls`. */
export function stallsToSkip(): number | undefined {
  return held && SUSPECT_STALLS;
}

/** False if this process holds another. */
export function holdSuspect(claim: Claim): boolean {
  return (held ??= claim) === claim;
}

export function releaseSuspect(claim: Claim): void {
  if (held === claim) held = undefined;
}
