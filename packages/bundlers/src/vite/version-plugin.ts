import type { Plugin, ResolvedConfig } from 'vite';
import { checkVersion, installedVersion } from '../versions.js';

/** The `this` of a configuration's hooks, which Vite 6 does not give. */
export type ConfigContext = { meta?: { viteVersion?: string; rolldownVersion?: string } } | undefined;

export const viteVersion = (context: ConfigContext): string | undefined =>
  context?.meta?.viteVersion ?? installedVersion('vite');

export const isVitest = ({ plugins }: ResolvedConfig): boolean => plugins.some(({ name }) => /^vitest(:|$)/.test(name));

export function versionPlugin(): Plugin {
  return {
    name: 'taskloom:version',
    configResolved(this: ConfigContext, config) {
      const warn = (message: string): void => config.logger.warnOnce(message);
      checkVersion('Vite', viteVersion(this), warn);
      if (isVitest(config)) checkVersion('vitest', installedVersion('vitest'), warn);
    },
  };
}
