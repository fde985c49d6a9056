// Module hooks that compile TypeScript where tsx is not installed. Each returns whatever the next hook does
// without looking at it, so the same functions serve as Node's synchronous hooks and as its asynchronous ones.
import { fileURLToPath } from 'node:url';
import { declaredFormat, isTypeScript, withActualEnding } from './module-files.js';
import { compileTypeScript } from './typescript-compiler.js';

type Next = (name: string, context: object) => unknown;

let compiler: string | undefined;

export function initialize(data: { compiler: string | undefined }): void {
  compiler = data.compiler;
}

export function resolve(specifier: string, context: { parentURL?: string }, next: Next): unknown {
  const { parentURL } = context;
  if (!/^\.\.?(\/|$)/.test(specifier) || !parentURL?.startsWith('file:')) return next(specifier, context);
  const parent = fileURLToPath(parentURL);
  // Installed JavaScript is resolved by Node's rules alone.
  if (!isTypeScript(parent) && parentURL.includes('/node_modules/')) return next(specifier, context);
  return next(withActualEnding(specifier, fileURLToPath(new URL(specifier, parentURL))), context);
}

export function load(url: string, context: object, next: Next): unknown {
  const path = url.startsWith('file:') ? fileURLToPath(url) : '';
  if (!isTypeScript(path)) return next(url, context);
  return { ...compileTypeScript(path, declaredFormat(path), compiler), shortCircuit: true };
}
