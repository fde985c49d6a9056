import { type TaskPriority } from 'taskloom';
import { invalidState, isThreadTask, Reading, wrongArgument } from '#core';
import { seal, unseal, type Envelope } from './envelope.js';

/** A thread task as data. It gives its module's name and never its location, so it cannot cause an import. */
export interface StoredCall {
  module: string;
  export: string;
  args: readonly unknown[];
}

/** A call, and those options of its post that a worker acts on. */
export interface StoredTask extends StoredCall {
  /** A task's line is what orders it. 0.1 left this out. */
  key?: string;
  priority?: TaskPriority;
  timeoutMs?: number;
  retry?: { attempts: number; backoffMs: number; maxBackoffMs?: number; jitter?: boolean };
}

export function callOf(task: unknown): StoredCall {
  if (!isThreadTask(task)) {
    throw wrongArgument('task', 'a call on a threadModule() (a closure cannot leave its process)', task);
  }
  const { module, exportName } = task.target;
  if (module.name === undefined) {
    throw new TypeError(`To store ${exportName}(), its module needs a name: threadModule(source, { name: '…' })`);
  }
  return { module: module.name, export: exportName, args: task.args };
}

export function nameOf(call: StoredCall): string {
  return `${call.module}.${call.export}`;
}

/** What the store calls the task's job: short, and in characters that any store can hold. */
export function jobNameOf(call: StoredCall): string {
  return nameOf(call)
    .slice(0, 200)
    .replace(/[^ -~]/g, (unit) => `%${unit.charCodeAt(0).toString(16)}`);
}

export function sealTask(task: StoredTask): Envelope {
  return seal(task, `The task ${nameOf(task)}`);
}

/** By default an instance of a class that is unknown here is kept as it is stored, for a thread that knows it. */
export function unsealTask(json: string, what: string, reading = Reading.Relay): StoredTask {
  const task = Object(unseal(json, what, reading)) as StoredTask;
  if (typeof task.module === 'string' && typeof task.export === 'string' && Array.isArray(task.args)) return task;
  throw invalidState('damaged-data', `${what} is damaged in the store: it holds no call`);
}
