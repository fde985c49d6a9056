/** Lets the event loop go round, timers included. */
export const turn = (): Promise<void> => new Promise((resolve) => setTimeout(resolve));

/** For a state that nothing announces. */
export async function until(isSo: () => boolean): Promise<void> {
  for (const giveUpAt = Date.now() + 30_000; !isSo(); await turn()) {
    if (Date.now() > giveUpAt) throw new Error(`Never came true: ${isSo}`);
  }
}

/** What `promise` rejects with. */
export const rejection = (promise: PromiseLike<unknown>): Promise<any> =>
  Promise.resolve(promise).then(
    (value) => Promise.reject(new Error(`Expected a rejection, but got ${String(value)}`)),
    (error) => error,
  );

export const codeOf = async (promise: PromiseLike<unknown>): Promise<string> => (await rejection(promise)).code;

export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);
