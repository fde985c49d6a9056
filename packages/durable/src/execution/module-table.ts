import { TaskloomError, type ThreadTask } from 'taskloom';
import { moduleOf, quote } from '#core';
import type { StoredCall } from '../formats/stored-task.js';

type AnyModule = Record<string, ((...args: unknown[]) => ThreadTask<unknown>) | undefined>;

/** The modules that a process has agreed to run: the only way from a stored name to code. */
export class ModuleTable {
  readonly #modules = new Map<string, AnyModule>();

  /** @param serviceNames those that the process runs in another way. */
  constructor(
    modules: readonly object[],
    private readonly serviceNames: readonly string[] = [],
  ) {
    if (!Array.isArray(modules) || modules.length + serviceNames.length === 0) {
      throw new TypeError('modules must be an array of at least one named threadModule()');
    }
    modules.forEach((module, index) => {
      const { name, source } = moduleOf(module) ?? {};
      if (source === undefined) throw new TypeError(`modules[${index}] must be what threadModule() returned`);
      if (name === undefined) {
        throw new TypeError(`modules[${index}] needs a name: threadModule(${quote(source)}, { name: '…' })`);
      }
      if (this.#modules.has(name) && moduleOf(this.#modules.get(name))?.source !== source) {
        throw new TypeError(`modules holds two different modules named ${quote(name)}`);
      }
      if (serviceNames.includes(name)) throw new TypeError(`modules and services both have the name ${quote(name)}`);
      this.#modules.set(name, module as AnyModule);
    });
  }

  /** Throws ERR_NOT_FOUND for another module. The thread refuses a name that is not the module's own export. */
  taskFor(call: StoredCall): ThreadTask<unknown> {
    const module = this.#modules.get(call.module);
    if (!module) {
      const known = JSON.stringify([...this.#modules.keys(), ...this.serviceNames]);
      const message = `No module named ${quote(call.module)} was given to this process, which has ${known}`;
      throw new TaskloomError('ERR_NOT_FOUND', message);
    }
    return callExport(module, call);
  }

  /** Whether `error` says that this process has no way to make the call, as against an error of the call's own. */
  isLackOf(call: StoredCall, error: unknown): boolean {
    if (!(error instanceof TaskloomError)) return false;
    const address = moduleOf(this.#modules.get(call.module));
    if (!address) return true;
    const { code, message } = error;
    if (code === 'ERR_NOT_CLONEABLE') return /^An argument .*has not registered the class/.test(message);
    if (code === 'ERR_THREAD_CRASHED') return message.startsWith('A new thread failed in setUpThread');
    if (!message.startsWith(`Thread module ${quote(address.source)}`)) return false;
    return (
      code === 'ERR_MODULE_LOAD' || (code === 'ERR_NOT_FOUND' && message.includes(`function ${quote(call.export)}`))
    );
  }
}

export function callExport(module: object, call: StoredCall): ThreadTask<unknown> {
  const makeTask = (module as AnyModule)[call.export];
  if (typeof makeTask === 'function') return makeTask(...call.args);
  throw new TaskloomError('ERR_NOT_FOUND', `${quote(call.export)} cannot be called on a thread module`);
}
