import type { PostedTask } from '../../../engine/posted-task.js';
import type { CallTarget, ThreadCall } from '../../../task/thread-call.js';
import { RELOAD_AFTER_MS } from '../../local/failed-loads.js';
import type { LaneSettings } from '../lane-settings.js';

export const moduleOf = (task: PostedTask): string => (task.body as ThreadCall).target.module.source;

/** Which modules one worker has, as far as the pool knows. A native addon may load on the first thread alone. */
export class WorkerModules {
  private readonly failedAt = new Map<string, number>();
  private lastFailed = 0;

  /** `targets` are the functions that the worker has been asked for. */
  constructor(
    private readonly lane: LaneSettings,
    private readonly targets: ReadonlyMap<CallTarget, unknown>,
  ) {}

  /** It has loaded the task's module, or is loading it. */
  mayHave(task: PostedTask): boolean {
    const source = moduleOf(task);
    if (this.failedAt.has(source)) return false;
    for (const { module } of this.targets.keys()) if (module.source === source) return true;
    return false;
  }

  /** The module has failed to load there, so lately that it is not worth another try. */
  lacks(task: PostedTask): boolean {
    const failedAt = this.failedAt.get(moduleOf(task));
    return failedAt !== undefined && this.lane.now() < failedAt + RELOAD_AFTER_MS;
  }

  noteFailure(task: PostedTask): void {
    this.failedAt.set(moduleOf(task), this.lane.now());
    this.lastFailed = task.id;
    this.lane.hasFailedLoads = true;
  }

  /** A task that has run there with no word of a failure has found its module. */
  noteRun(task: PostedTask): void {
    if (this.failedAt.size > 0 && task.id !== this.lastFailed) this.failedAt.delete(moduleOf(task));
  }
}
