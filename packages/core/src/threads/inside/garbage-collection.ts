/** V8 starts a full collection when buffers have grown by 64 MB. */
const BALLAST_BYTES = 130 * 2 ** 20;

const ballast: ArrayBuffer[] = [];

/**
 * No platform has a call for this, so it allocates a large buffer. That is never touched, and so takes no real memory.
 * The engine reacts at the allocation after it.
 */
export function promptCollection(): void {
  try {
    ballast.push(new ArrayBuffer(BALLAST_BYTES), new ArrayBuffer(1));
  } catch {
    // An engine collects all it can before it refuses.
  }
  ballast.length = 0;
}
