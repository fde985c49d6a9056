import { readFileSync } from 'node:fs';
import type { ResourceLimits, ThreadSettings } from '../../thread-host.js';
import { CHILD_FLAG } from './process-terms.js';
import { threadEntry } from '../threads/thread-entry.js';
import { warnOnce } from '../threads/thread-limits.js';

/** Flags that say what this process runs, or that claim something of which there is one. The first kind has a value. */
const OWN_WITH_VALUE =
  /^(-e|-p|-pe|--(eval|print|input-type|(inspect|debug)-port|watch-path|env-file(-if-exists)?))(=|$)/;
const OWN = /^(-i|--(interactive|test|watch|watch-preserve-output|inspect(-brk|-wait)?))(=|$)/;

/** Flags that would win over a child's own limit on its old generation, or abort it for the contradiction. */
const HEAP_SIZES = /^--max-(old-space-size-percentage|heap-size)(=|$)/;

/** What Node gives a thread. Its main thread, which a child's tasks run on, has a quarter of that. */
const DEFAULT_STACK_MB = 4;
/** What the system's stack holds beside JavaScript's: the arguments, the environment and native calls. */
const STACK_MARGIN_MB = 1;

/** The flags that a child shares with its parent, as a thread would: loaders, conditions, V8's. */
export function inheritedFlags(flags: readonly string[], limits?: ResourceLimits): string[] {
  const kept: string[] = [];
  for (let index = 0; index < flags.length; index++) {
    const flag = flags[index].replace(/^--[^=]*/, (name) => name.replaceAll('_', '-'));
    const withValue =
      OWN_WITH_VALUE.exec(flag) ?? (limits?.maxOldGenerationSizeMb === undefined ? null : HEAP_SIZES.exec(flag));
    // `--print` may leave the code to an `--eval` that follows.
    if (withValue?.[0].endsWith('=') === false && !/^(-e|--eval)(=|$)/.test(flags[index + 1])) index++;
    if (withValue === null && !OWN.test(flag)) kept.push(flags[index]);
  }
  return kept;
}

/** How far the system lets a process's stack grow. V8 does not ask, and past it the process dies of a segfault. */
function systemStackMb(): number {
  try {
    const limit = /^Max stack size +(\S+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))![1];
    return limit === 'unlimited' ? Infinity : Number(limit) / 2 ** 20;
  } catch {
    // The default of macOS, and what Node's executable for Windows reserves.
    return 8;
  }
}

function stackFlag(wantedMb: number | undefined): string {
  const systemMb = systemStackMb();
  const mostMb = Math.max(systemMb - STACK_MARGIN_MB, systemMb / 2);
  if (wantedMb !== undefined && wantedMb > mostMb)
    warnOnce(
      `resourceLimits.stackSizeMb (${wantedMb}) is lowered to ${mostMb} in a child process, since the system allows ` +
        `its stack ${systemMb} MB. On Linux, raise that with \`ulimit -s\``,
    );
  return `--stack-size=${Math.ceil(1024 * Math.min(wantedMb ?? DEFAULT_STACK_MB, mostMb))}`;
}

function limitFlags({ maxOldGenerationSizeMb, maxYoungGenerationSizeMb, stackSizeMb }: ResourceLimits = {}): string[] {
  const flag = (name: string, megabytes: number | undefined, scale: number): string[] =>
    megabytes === undefined ? [] : [`--${name}=${Math.ceil(megabytes * scale)}`];
  return [
    ...flag('max-old-space-size', maxOldGenerationSizeMb, 1),
    // V8's young generation is three semi-spaces.
    ...flag('max-semi-space-size', maxYoungGenerationSizeMb, 1 / 3),
    ...(stackSizeMb === undefined ? [] : [stackFlag(stackSizeMb)]),
  ];
}

/** The arguments and the environment with which Node starts as a pool's child process. */
export function childCommand({ resourceLimits, env: added }: ThreadSettings): {
  args: string[];
  env: NodeJS.ProcessEnv;
} {
  const env = { ...process.env };
  if (env.NODE_OPTIONS)
    env.NODE_OPTIONS = inheritedFlags(env.NODE_OPTIONS.match(/(?:"(?:\\.|[^"\\])*"|\S)+/g) ?? [], resourceLimits).join(
      ' ',
    );
  if (process.versions.electron !== undefined) env.ELECTRON_RUN_AS_NODE = '1';
  return {
    // Of two flags, the later wins.
    args: [
      stackFlag(undefined),
      ...inheritedFlags(process.execArgv, resourceLimits),
      ...limitFlags(resourceLimits),
      threadEntry(),
      CHILD_FLAG,
    ],
    env: { ...env, ...added },
  };
}
