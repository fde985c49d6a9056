/**
 *   starting ──▶ serving ◀──▶ draining ──▶ stopping ──▶ killed ──▶ exited
 *
 * A worker may skip any of the later phases: it can be stopped or killed, or crash, at any time.
 */
export const enum Phase {
  /** It loads its script and runs `setUpThread`. It may hold one task. */
  Starting,
  Serving,
  /** It finishes its tasks and takes no more: it is to be recycled, or an aborted task has outlasted its grace. */
  Draining,
  /** It is idle, and has been told to tear down and exit. */
  Stopping,
  /** It has been told to end, and may be in a native call that nothing can cut short. */
  Killed,
  Exited,
}

/** Where a worker is in its life. Every change goes through `moveTo`. */
export class WorkerState {
  phase = Phase.Starting;
  /** Its set-up has returned. That stays so in the later phases. */
  isSetUp = false;

  constructor(private readonly onChange: () => void) {}

  /** Whether it counts among its lane's workers. */
  get isActive(): boolean {
    return this.phase < Phase.Stopping;
  }

  /** False if it is there or further on already. The one way back is for a draining worker that is spared. */
  moveTo(phase: Phase): boolean {
    if (phase <= this.phase && !(phase === Phase.Serving && this.phase === Phase.Draining)) return false;
    this.phase = phase;
    this.onChange();
    return true;
  }
}
