/** How long a failed load stands before it is tried afresh. It also bounds how often a thread is replaced for one. */
export const RELOAD_AFTER_MS = 1000;

/**
 * A platform remembers that an ES module has thrown, and throws the same again for as long as the thread lives. The
 * cure is a new thread. One that cannot be replaced asks for the module by a new address, which runs it again, though
 * not the modules that it imports.
 */
export class FailedLoads {
  /** Set on a thread that can be replaced. */
  askForNewThread: (() => void) | undefined = undefined;
  private readonly bySource = new Map<string, { attempt: number; failedAt: number | undefined }>();

  constructor(private readonly now: () => number) {}

  addressOf(source: string): string {
    const failure = this.bySource.get(source);
    if (failure === undefined) return source;
    if (failure.failedAt !== undefined && this.now() >= failure.failedAt + RELOAD_AFTER_MS) {
      failure.attempt++;
      failure.failedAt = undefined;
    }
    return failure.attempt === 0 ? source : source.replace(/#.*|$/, `#attempt-${failure.attempt}`);
  }

  note(source: string, error: unknown): void {
    const { code, message } = Object(error) as { code?: unknown; message?: unknown };
    // Node runs CommonJS again at each try, and looks again for a file that was not there.
    if (/\.c[jt]s$/.test(source) || /^Cannot find the file /.test(String(message))) return;
    // With an import missing, none of the module has run, and the fault is likelier to stay. That is worth no thread.
    if (this.askForNewThread !== undefined && code !== 'ERR_MODULE_NOT_FOUND') return this.askForNewThread();
    if (!/^(file|https?):/.test(source)) return;
    const { attempt = 0, failedAt = this.now() } = this.bySource.get(source) ?? {};
    this.bySource.set(source, { attempt, failedAt });
  }
}
