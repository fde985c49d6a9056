import type { ClosureContext, Task } from 'taskloom';
import type { Platform } from './platform.js';

export type Kind = 'closure' | 'thread task';
export const KINDS: readonly Kind[] = ['closure', 'thread task'];

/** A task that 'gives way' leaves its gate when its signal fires, and throws the reason. The others stay. */
export type Ending = 'returns' | 'throws' | 'gives way';

/**
 * Makes tasks of either kind that log '<label> start', '<label> signal' and '<label> end', and can be held at a
 * gate after their start. A thread waits until each entry is logged, so the log has the true order of events.
 */
export class Stage {
  readonly name = `stage ${Math.random()}`;
  readonly log: string[] = [];
  private readonly channel = new BroadcastChannel(this.name);
  private readonly gates = new Map<string, (() => void)[]>();
  private listeners: (() => void)[] = [];

  constructor(private readonly fixture: Platform['fixture']) {
    this.channel.onmessage = ({ data: { entry } }) => this.enter(entry, () => this.pass(entry));
  }

  /** A browser opens a channel in the background, and what a thread sends before then is lost. */
  async listening(): Promise<void> {
    const probe = new BroadcastChannel(this.name);
    probe.postMessage({});
    await new Promise((resolve) => this.channel.addEventListener('message', resolve, { once: true }));
    probe.close();
  }

  /** The labels of the tasks that have started, in order. */
  get started(): string[] {
    return this.log.filter((entry) => entry.endsWith(' start')).map((entry) => entry.slice(0, -' start'.length));
  }

  /** Its result is its label. A 'batched' task is a thread task that the pool expects to take no time. */
  task(kind: Kind | 'batched', label: string, ending: Ending = 'returns'): Task<string> {
    if (kind !== 'closure') return this.fixture[kind === 'batched' ? 'quick' : 'play'](this.name, label, ending);
    return async ({ signal }: ClosureContext) => {
      await new Promise<void>((resolve) => {
        this.enter(`${label} start`, resolve);
        signal.addEventListener('abort', () => {
          this.note(`${label} signal`);
          if (ending === 'gives way') resolve();
        });
      });
      this.note(`${label} end`);
      if (ending === 'gives way') signal.throwIfAborted();
      if (ending === 'throws') throw new Error(`${label} failed`);
      return label;
    };
  }

  /** A task that stays at its gate until `open`. */
  held(kind: Kind | 'batched', label: string, ending?: Ending): Task<string> {
    this.gates.set(`${label} start`, []);
    return this.task(kind, label, ending);
  }

  open(...labels: string[]): void {
    for (const label of labels) {
      const waiting = this.gates.get(`${label} start`);
      this.gates.delete(`${label} start`);
      waiting?.forEach((proceed) => proceed());
    }
  }

  openAll(): void {
    this.open(...[...this.gates.keys()].map((entry) => entry.slice(0, -' start'.length)));
  }

  note(entry: string): void {
    this.log.push(entry);
    this.listeners.splice(0).forEach((listener) => listener());
  }

  /** Resolves once all of `entries` are in the log. */
  async reached(...entries: string[]): Promise<void> {
    while (!entries.every((entry) => this.log.includes(entry))) {
      await new Promise<void>((resolve) => this.listeners.push(resolve));
    }
  }

  close(): void {
    this.gates.clear();
    this.channel.close();
  }

  private enter(entry: string | undefined, proceed: () => void): void {
    if (entry === undefined) return;
    const gate = this.gates.get(entry);
    this.note(entry);
    if (gate === undefined) proceed();
    else gate.push(proceed);
  }

  private pass(entry: string): void {
    this.channel.postMessage({ pass: entry });
  }
}
