import { threadHost } from '#thread-host';
import { bundlingAdvice } from '../host/bundle-hooks.js';
import { checkString, optional, wrongArgument } from '../task/argument-checks.js';
import { checkOptions, type OptionNames } from '../task/option-names.js';
import type { ThreadTask, threadTaskResult } from '../task/task-types.js';
import { CALL_TARGET, CallKind, type ModuleAddress } from '../task/thread-call.js';
import { callTarget, namedFunctions } from './local/call-targets.js';
import type { WithOverloads } from './overloads.js';
import { enableThreads } from './enable-threads.js';
import { ModuleCall } from './module-call.js';

/** A class of a thread module, for {@link SingleThreadTaskRunner.create}. */
export interface ThreadClass<A extends unknown[], T> {
  /** @hidden */
  readonly [threadTaskResult]: [A, T];
}

/** A module's exports as seen from another thread: calling a function makes a task that will call it there. */
export type ThreadModule<M> = {
  readonly [K in keyof M]: M[K] extends (...args: infer A) => infer R
    ? WithOverloads<M[K], (...args: A) => ThreadTask<Awaited<R>>>
    : M[K] extends new (...args: infer A) => infer T
      ? ThreadClass<A, T>
      : never;
};

const MODULE_OPTIONS: OptionNames<{ name?: string }> = { name: '' };

const ADDRESS = Symbol.for('taskloom.module');

function checkSource(source: URL | string): URL | string {
  const isString = typeof source === 'string';
  if (isString ? !/^(\.\.?([/\\]|$)|$)/.test(source) : typeof source?.href === 'string') return source;
  const allowed = "a URL such as new URL('./math.js', import.meta.url), an absolute path, or the name of a package";
  const error = wrongArgument('source', allowed, source);
  // webpack turns require.resolve() into a module's id: a number, or in development a relative path.
  if (typeof source === 'number' || (isString && source.startsWith('./')))
    error.message += `. A bundler may have made that of require.resolve(). ${bundlingAdvice()}`;
  throw error;
}

/**
 * Names a module whose exports are to run on worker threads. It is an ordinary module, and only the threads load it.
 *
 * ```ts
 * const math = threadModule<typeof import('./math.js')>(new URL('./math.js', import.meta.url));
 * const result = await postTask(math.fib(30));
 * ```
 *
 * @param source - A URL, an absolute path, the name of a package or a built-in, or a name given to `serveModules`.
 * @param options - `name` is what the module is called in traces and on other machines.
 */
export function threadModule<M = Record<string, (...args: unknown[]) => unknown>>(
  source: URL | string,
  options?: { name?: string },
): ThreadModule<M> {
  if (options !== undefined) checkOptions('options', options, MODULE_OPTIONS);
  const name = optional('name', options?.name, checkString);
  const located = threadHost.locateModule(checkSource(source));
  // A bundler's plugin may have put an object of its own in place of the URL.
  const importer = (source as { loader?: string }).loader ?? threadHost.findImporter?.(located, threadModule);
  const address: ModuleAddress = { source: located, name, importer };
  enableThreads();
  return namedFunctions({ [ADDRESS]: address }, (exportName) => {
    const target = callTarget(address, exportName, CallKind.Export);
    return Object.assign((...args: unknown[]) => new ModuleCall(target, args), { [CALL_TARGET]: target });
  }) as ThreadModule<M>;
}

/** The address of what threadModule() returned. */
export function moduleOf(value: unknown): ModuleAddress | undefined {
  return (value as { [ADDRESS]?: ModuleAddress } | null | undefined)?.[ADDRESS];
}
