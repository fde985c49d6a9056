import { requireFrom } from './modules/package-lookup.js';

interface BuiltIns {
  'node:child_process': typeof import('node:child_process');
  'node:net': typeof import('node:net');
  'node:tty': typeof import('node:tty');
  'node:v8': typeof import('node:v8');
}

const loaded: Partial<BuiltIns> = {};

/** One of Node's modules that few programs need, and that would add to the start of all if it were imported. */
export function builtIn<N extends keyof BuiltIns>(name: N): BuiltIns[N] {
  return (loaded[name] ??= requireFrom(process.execPath)(name) as BuiltIns[N]);
}
