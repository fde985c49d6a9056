// `AbortSignal.any` as the DOM standard has it. Safari before 17.4 has none, and in Node 20 the combined signal says
// that it is aborted only after its source's listeners have run.

/** For a combined signal, the signals behind it that are not combined themselves. */
const sourcesOf = new WeakMap<AbortSignal, readonly AbortSignal[]>();

/** The order in which sources were aborted. One whose event has yet to reach our listener has 0. */
const abortOrder = new WeakMap<AbortSignal, number>();
let abortCount = 0;

let isPlatformPrompt: boolean | undefined;

function testPlatform(): boolean {
  const controller = new AbortController();
  const combined = AbortSignal.any?.([controller.signal]);
  let isPrompt = false;
  controller.signal.addEventListener('abort', () => (isPrompt = combined?.aborted));
  controller.abort();
  return isPrompt;
}

function combineByListeners(signals: readonly AbortSignal[]): AbortSignal {
  const controller = new AbortController();
  const options = { signal: controller.signal };
  for (const each of signals) each.addEventListener('abort', () => controller.abort(each.reason), options);
  return controller.signal;
}

function noteAbort(this: AbortSignal): void {
  abortOrder.set(this, ++abortCount);
}

/** A new signal that aborts with the first of `signals` to do so. Read it through `firstAbortedSource` too. */
export function combineAborts(signals: AbortSignal[]): AbortSignal {
  const aborted = signals.find((each) => each.aborted);
  if (aborted !== undefined) return AbortSignal.abort(aborted.reason);
  if ((isPlatformPrompt ??= testPlatform())) return AbortSignal.any(signals);

  const sources = [...new Set(signals.flatMap((each) => sourcesOf.get(each) ?? each))];
  for (const each of sources) each.addEventListener('abort', noteAbort, { once: true });
  const combined = AbortSignal.any?.(sources) ?? combineByListeners(sources);
  sourcesOf.set(combined, sources);
  return combined;
}

/** The source that has aborted `signal`, where the platform cannot be trusted to say. */
export function firstAbortedSource(signal: AbortSignal): AbortSignal | undefined {
  const orderOf = (source: AbortSignal): number => abortOrder.get(source) ?? 0;
  const aborted = sourcesOf.get(signal)?.filter((each) => each.aborted);
  const first = aborted?.sort((a, b) => orderOf(a) - orderOf(b))[0];
  if (first !== undefined) sourcesOf.set(signal, [first]);
  return first;
}
