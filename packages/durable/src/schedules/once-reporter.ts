/** Reports an error that a dispatcher meets on pass after pass only the first time. Errors are the same if their text is. */
export class OnceReporter {
  readonly #report: (error: unknown) => void;
  /** For each error, the last pass in which it is still known. */
  readonly #knownUntil = new Map<string, number>();
  #pass = 0;

  constructor(report: (error: unknown) => void) {
    this.#report = report;
  }

  /** The error is news again once `lifetime` whole passes have gone by without it. */
  tell(error: unknown, lifetime: number): void {
    const text = String(error);
    if (!this.#knownUntil.has(text)) this.#report(error);
    this.#knownUntil.set(text, this.#pass + lifetime);
  }

  beginPass(): void {
    this.#pass++;
    for (const [text, pass] of this.#knownUntil) if (pass < this.#pass) this.#knownUntil.delete(text);
  }
}
