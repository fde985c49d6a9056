import { messageOf, type PostedTask, quote } from '#core';
import type { TaskStatus } from 'taskloom';
import { deepCopy } from './deep-copy.js';
import { jsonValue } from './json-value.js';

/** A tracked task at one moment. It does not change afterwards. As JSON, an error in it has its name, message and code. */
export interface TaskReport {
  /** What `submit` returned. */
  readonly id: string;
  /** The status of the task's handle. */
  readonly status: TaskStatus;
  /** Whether the status can no longer change. */
  readonly isFinal: boolean;
  /** A deep copy of the result of a completed task. */
  readonly output?: unknown;
  /** Why a task ended in any other way. */
  readonly error?: unknown;
  /** One line with the id and the status. */
  toString(): string;
  /** The same, with the task's name and the start of its output or error. */
  toDetailedString(): string;
}

const LONGEST_DETAIL = 1000;

export class TaskSnapshot implements TaskReport {
  readonly status: TaskStatus;
  readonly isFinal: boolean;
  declare readonly output?: unknown;
  declare readonly error?: unknown;
  readonly #name: string;

  constructor(
    readonly id: string,
    task: PostedTask,
  ) {
    this.status = task.status;
    this.isFinal = task.hasEnded;
    this.#name = task.name;
    if (this.status === 'completed') this.output = deepCopy(task.result);
    else if (this.isFinal) this.error = task.error;
  }

  toJSON(): unknown {
    return jsonValue({ ...this });
  }

  toString(): string {
    return `Task ${this.id}: ${this.status}`;
  }

  toDetailedString(): string {
    const lines = [this.toString(), `  name: ${quote(this.#name)}`];
    if (this.status === 'completed') lines.push(`  output: ${shorten(describe(this.output))}`);
    else if (this.isFinal) lines.push(`  error: ${shorten(quote(messageOf(this.error)))}`);
    return lines.join('\n');
  }
}

function shorten(text: string): string {
  return text.length > LONGEST_DETAIL ? `${text.slice(0, LONGEST_DETAIL)}…` : text;
}

/** JSON, stretched to cover what JSON refuses or leaves out. */
function describe(output: unknown): string {
  const seen = new Set<object>();
  const replace = (_key: string, value: unknown): unknown => {
    if (typeof value === 'bigint') return `${value}n`;
    if (typeof value === 'function') return '[function]';
    if (typeof value !== 'object' || value === null) return value;
    if (seen.has(value)) return '[repeated]';
    seen.add(value);
    return 'size' in value && Symbol.iterator in value ? [...(value as Iterable<unknown>)] : value;
  };
  try {
    return JSON.stringify(output, replace) ?? 'undefined';
  } catch {
    return '[unprintable]';
  }
}
