/** The first of `originMs + intervalMs`, `originMs + 2 * intervalMs`, … that is strictly after `afterMs`. */
export function nextOnGrid(originMs: number, intervalMs: number, afterMs: number): number {
  const slot = Math.max(1, Math.floor((afterMs - originMs) / intervalMs) + 1);
  const dueMs = originMs + slot * intervalMs;
  // With a fractional interval, the division can round to just below a whole slot.
  return dueMs > afterMs ? dueMs : originMs + (slot + 1) * intervalMs;
}
