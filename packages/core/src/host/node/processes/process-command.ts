import type { ResourceLimits, ThreadSettings } from '../../thread-host.js';
import { CHILD_FLAG } from './process-terms.js';
import { threadEntry } from '../threads/thread-entry.js';

/** Flags that say what this process runs, or that claim something of which there is one. The first kind has a value. */
const OWN_WITH_VALUE =
  /^(-e|-p|-pe|--(eval|print|input-type|(inspect|debug)-port|watch-path|env-file(-if-exists)?))(=|$)/;
const OWN = /^(-i|--(interactive|test|watch|watch-preserve-output|inspect(-brk|-wait)?))(=|$)/;

/** The flags that a child shares with its parent, as a thread would: loaders, conditions, V8's. */
export function inheritedFlags(flags: readonly string[]): string[] {
  const kept: string[] = [];
  for (let index = 0; index < flags.length; index++) {
    const flag = flags[index].replace(/^--[^=]*/, (name) => name.replaceAll('_', '-'));
    const withValue = OWN_WITH_VALUE.exec(flag);
    // `--print` may leave the code to an `--eval` that follows.
    if (withValue?.[0].endsWith('=') === false && !/^(-e|--eval)(=|$)/.test(flags[index + 1])) index++;
    if (withValue === null && !OWN.test(flag)) kept.push(flags[index]);
  }
  return kept;
}

function limitFlags({ maxOldGenerationSizeMb, maxYoungGenerationSizeMb, stackSizeMb }: ResourceLimits = {}): string[] {
  const flag = (name: string, megabytes: number | undefined, scale: number): string[] =>
    megabytes === undefined ? [] : [`--${name}=${Math.ceil(megabytes * scale)}`];
  return [
    ...flag('max-old-space-size', maxOldGenerationSizeMb, 1),
    // V8's young generation is three semi-spaces.
    ...flag('max-semi-space-size', maxYoungGenerationSizeMb, 1 / 3),
    ...flag('stack-size', stackSizeMb, 1024),
  ];
}

/** The arguments and the environment with which Node starts as a pool's child process. */
export function childCommand({ resourceLimits, env: added }: ThreadSettings): {
  args: string[];
  env: NodeJS.ProcessEnv;
} {
  const env = { ...process.env };
  if (env.NODE_OPTIONS)
    env.NODE_OPTIONS = inheritedFlags(env.NODE_OPTIONS.match(/(?:"(?:\\.|[^"\\])*"|\S)+/g) ?? []).join(' ');
  if (process.versions.electron !== undefined) env.ELECTRON_RUN_AS_NODE = '1';
  return {
    args: [...inheritedFlags(process.execArgv), ...limitFlags(resourceLimits), threadEntry(), CHILD_FLAG],
    env: { ...env, ...added },
  };
}
