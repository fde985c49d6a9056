import { TaskloomError } from 'taskloom';
import { checkObject, moduleOf, quote, wrongArgument } from '#core';
import type { StoredCall } from '../formats/stored-task.js';

type Service = Record<string, unknown>;

/** The app's own objects that a worker has agreed to call, by the module names under which their tasks are posted. */
export class ServiceTable {
  readonly #services = new Map<string, Service>();

  constructor(services: Record<string, object>) {
    if (Array.isArray(services) || services instanceof Map) {
      throw wrongArgument('services', 'a plain object of services by name', services);
    }
    for (const [name, service] of Object.entries(checkObject('services', services))) {
      if (Object(service) !== service || service instanceof Promise) {
        throw wrongArgument(`services.${name}`, 'an object with methods', service);
      }
      if (moduleOf(service)) throw new TypeError(`services.${name} is a threadModule(): give it in modules`);
      this.#services.set(name, service as Service);
    }
  }

  get names(): string[] {
    return [...this.#services.keys()];
  }

  has(name: string): boolean {
    return this.#services.has(name);
  }

  /** What every object or function has, such as `constructor`, is no method of a service's. */
  canCall({ module, export: method }: StoredCall): boolean {
    const service = this.#services.get(module)!;
    const common = typeof service === 'function' ? Function.prototype : Object.prototype;
    return !(method in common) && typeof service[method] === 'function';
  }

  /** Throws ERR_NOT_FOUND if the service has no such method. */
  closureFor(call: StoredCall): () => unknown {
    if (!this.canCall(call)) {
      throw new TaskloomError('ERR_NOT_FOUND', `Service ${quote(call.module)} has no method ${quote(call.export)}`);
    }
    const service = this.#services.get(call.module)!;
    return () => (service[call.export] as (...args: unknown[]) => unknown).apply(service, [...call.args]);
  }
}
