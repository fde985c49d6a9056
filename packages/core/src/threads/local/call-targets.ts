import type { CallKind, CallTarget, ModuleAddress } from '../../task/thread-call.js';

const targets = /* @__PURE__ */ new Map<string, CallTarget>();

/** One object for each function, however often its module is named, so that a thread is told of it once. */
export function callTarget(module: ModuleAddress, exportName: string, kind: CallKind, taskName?: string): CallTarget {
  taskName ??= module.name === undefined ? exportName : `${module.name}.${exportName}`;
  const key = JSON.stringify([module.source, module.name, module.importer, exportName, kind, taskName]);
  let target = targets.get(key);
  if (target === undefined) targets.set(key, (target = { module, exportName, kind, taskName, costMs: Infinity }));
  return target;
}

/** Names that the language or a logger looks up on any object. A function there would make it thenable, say. */
const RESERVED = ['then', 'toJSON'];

/** An object with a function under every name. Each is made on first use, and from then on is a plain property. */
export function namedFunctions(own: object, create: (name: string) => (...args: unknown[]) => unknown): object {
  const fallback = new Proxy(Object.create(null) as object, {
    get(_, name): unknown {
      if (typeof name === 'symbol' || RESERVED.includes(name)) return undefined;
      const value = create(name);
      Object.defineProperty(own, name, { value });
      return value;
    },
  });
  return Object.setPrototypeOf(own, fallback) as object;
}
