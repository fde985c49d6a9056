import type { Compiler, Module } from 'webpack';
import { isOwnFile } from '../own-files.js';
import { FOR_THREADS } from '../table/table-code.js';

interface Settings {
  lazyCompilation?: boolean | { test?: RegExp | string | ((module: Module) => boolean) };
}

const isForThreads = (resource = ''): boolean => resource.endsWith(FOR_THREADS) || isOwnFile(resource);

/**
 * Rsbuild's development server compiles what an `import()` names only when it is asked for, and delivers it as a hot
 * update. A worker gets none, so the page would reload in the middle of each module's first task.
 */
export function compileThreadsEagerly({ options }: Compiler): void {
  // Rspack has the setting at the top, and webpack among its experiments.
  for (const settings of [options, options.experiments] as Settings[]) {
    if (!settings.lazyCompilation) continue;
    const given = settings.lazyCompilation === true ? {} : settings.lazyCompilation;
    const { test = '' } = given;
    const isLazy = (module: Module): boolean => {
      if (typeof test === 'function') return test(module);
      const name = module.nameForCondition() ?? '';
      return typeof test === 'string' ? name.startsWith(test) : test.test(name);
    };
    settings.lazyCompilation = {
      ...given,
      test: (module) => !isForThreads((module as { resource?: string }).resource) && isLazy(module),
    };
  }
}
