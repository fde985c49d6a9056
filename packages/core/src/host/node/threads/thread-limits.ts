import { warn } from '../../../task/warning.js';
import type { ResourceLimits } from '../../thread-host.js';

/** V8's flags hold for every thread of a process, and win over a thread's own limits. */
const OVERRIDING_FLAGS = {
  maxOldGenerationSizeMb: /--max[-_](?:old[-_]space[-_]size(?:[-_]percentage)?|heap[-_]size)[= ]"?([\d.]+)/g,
  maxYoungGenerationSizeMb: /--max[-_](?:semi[-_]space|heap)[-_]size[= ]"?([\d.]+)/g,
};

/** Read now, since a program may change the variable for its children. */
const NODE_OPTIONS = process.env.NODE_OPTIONS ?? '';

const warnings = new Set<string>();

export function warnOnce(message: string): void {
  if (!warnings.has(message)) warn(message);
  warnings.add(message);
}

/** The pool cannot set the limits of a worker that `spawn` has made. */
export function warnOfUnsetLimits(limits: ResourceLimits, actual: ResourceLimits | undefined): void {
  for (const [name, limit] of Object.entries(limits)) {
    if (limit !== undefined && actual?.[name as keyof ResourceLimits] !== limit)
      warnOnce(
        `resourceLimits.${name} (${limit}) is ignored with \`spawn\`. Give it to the Worker that \`spawn\` makes`,
      );
  }
}

/** Says, once, that a limit will have no effect on a thread. */
export function warnOfIgnoredLimits(limits: ResourceLimits): void {
  const flags = `${NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  for (const [name, pattern] of Object.entries(OVERRIDING_FLAGS)) {
    const limit = limits[name as keyof ResourceLimits];
    const [flag, size] = [...flags.matchAll(pattern)].at(-1) ?? [];
    if (limit === undefined || flag === undefined || Number(size) === 0) continue;
    if (Number(size) === limit && /old.space.size[= ]/.test(flag)) continue;
    const where = process.execArgv.join(' ').includes(flag) ? '' : ' in NODE_OPTIONS';
    const message =
      `resourceLimits.${name} (${limit}) is ignored, because ${flag}${where} holds for every thread. ` +
      "Remove the flag, or give the pool `isolation: 'process'`";
    warnOnce(message);
  }
}
