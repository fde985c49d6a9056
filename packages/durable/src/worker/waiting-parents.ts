import { invalidState, quote } from '#core';
import { taskIdOf } from '../queue/job-ids.js';
import type { QueueConnection } from '../queue/queue-connection.js';
import type { Claim } from './claim.js';
import type { HeldClaims } from './held-claims.js';

/** As long as a task within one process waits before G14's warning. */
const PATIENCE_MS = 5000;
const MAX_NAMED = 10;
const MAX_CHILDREN_READ = 25;

interface Wait {
  readonly children: Set<string>;
  readonly since: number;
  isReported: boolean;
}

/** Warns when tasks await the results of others that cannot start until they themselves have ended. */
export class WaitingParents {
  readonly #waits = new WeakMap<Claim, Wait>();

  constructor(
    private readonly connection: QueueConnection,
    private readonly claims: HeldClaims,
    private readonly warn: (error: unknown) => void,
  ) {}

  onWait(parent: Claim, queue: string, jobId: string, isWaiting: boolean): void {
    if (queue !== this.connection.name) return;
    const { children = new Set<string>() } = this.#waits.get(parent) ?? {};
    if (isWaiting) children.add(jobId);
    else children.delete(jobId);
    if (children.size === 0) this.#waits.delete(parent);
    else this.#waits.set(parent, { children, since: performance.now(), isReported: false });
  }

  /** @param isFull the worker can claim no other task until one ends. */
  async check(isFull: boolean): Promise<void> {
    const held = this.claims.running;
    const running = held.filter(({ handle }) => handle?.status === 'running');
    const parents = running.filter(
      (claim) => performance.now() - (this.#waits.get(claim)?.since ?? Infinity) >= PATIENCE_MS,
    );
    const unreported = parents.filter((claim) => !this.#waits.get(claim)!.isReported);
    if (unreported.length === 0) return;

    const childrenOf = (parent: Claim): string[] => [...(this.#waits.get(parent)?.children ?? [])];
    const jobIds = unreported.flatMap(childrenOf).slice(0, MAX_CHILDREN_READ);
    const children = await this.connection.tryOnce((store) => store.read(jobIds, false));
    const unstarted = new Set(held.filter((claim) => !running.includes(claim)).map(({ jobId }) => jobId));
    const stuck = children.filter(({ jobId, shelf }) => shelf === 'waiting' || unstarted.has(jobId));

    const ownLine = unreported.filter((parent) =>
      stuck.some(
        ({ jobId, line }) => line !== undefined && line === parent.job.line && childrenOf(parent).includes(jobId),
      ),
    );
    if (ownLine.length > 0) {
      this.#report(
        ownLine,
        'of their own key, which start only after them. Give those another key, or do not await them',
      );
    } else if (stuck.length > 0 && parents.length === running.length && (isFull || unstarted.size > 0)) {
      const advice =
        "Give the awaited tasks a queue of their own, or raise the worker's concurrency and its pool's capacity";
      this.#report(parents, `that cannot start here, because the waiting tasks hold every place. ${advice}`);
    }
  }

  #report(parents: readonly Claim[], why: string): void {
    for (const parent of parents) Object.assign(this.#waits.get(parent) ?? {}, { isReported: true });
    const names = parents.slice(0, MAX_NAMED).map(({ jobId, handle }) => `${quote(taskIdOf(jobId))} (${handle!.name})`);
    const rest = parents.length > MAX_NAMED ? ` and ${parents.length - MAX_NAMED} more` : '';
    const who = `In queue "${this.connection.name}", the tasks ${names.join(', ')}${rest}`;
    this.warn(invalidState('deadlock', `${who} await the results of tasks ${why}`));
  }
}
