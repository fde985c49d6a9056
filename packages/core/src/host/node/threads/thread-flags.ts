import { Worker } from 'node:worker_threads';
import { checkString, wrongArgument } from '../../../task/argument-checks.js';
import { messageOf, quote } from '../../../task/errors.js';

/** No Node has such a flag, so a Worker that is given it throws before it starts. */
const PROBE = '--taskloom-probe';

/** With these a worker would run something other than its tasks, or nothing. */
const NOT_FOR_WORKERS =
  /^(--?|-[cehipv]|-pe|--(check|eval|help|input-type|interactive|print|run|test|v8-options|version|watch(-path)?))(=|$)/;
/** A thread takes these, and they do nothing there. */
const IGNORED_BY_THREADS = /^--(env-file(-if-exists)?|inspect(-brk|-wait|-port)?)(=|$)/;

/** Each flag, together with the words after it that are no flags. */
function grouped(words: readonly string[]): string[][] {
  const groups: string[][] = [];
  for (const word of words) {
    if (word.startsWith('-') || groups.length === 0) groups.push([word]);
    else groups.at(-1)!.push(word);
  }
  return groups;
}

/** Node's own list of what a thread cannot take, which it gives in no other way. It stops reading at a stray word. */
function probe(group: string[]): { isKnown: boolean; isWhole: boolean; complaint: string | undefined } {
  try {
    void new Worker('', { eval: true, execArgv: [PROBE, ...group, PROBE] }).terminate();
  } catch (error) {
    const [, list] = messageOf(error).split('execArgv flags: ');
    if (list !== undefined) {
      const refused = list.split(', ');
      const complaint = refused[0] === PROBE ? undefined : list;
      return { isKnown: refused.every((each) => each === PROBE), isWhole: refused.lastIndexOf(PROBE) > 0, complaint };
    }
  }
  // Another runtime, which does not check.
  return { isKnown: true, isWhole: true, complaint: undefined };
}

/** Throws for a flag that a worker of that kind cannot take. */
export function checkFlags(name: string, flags: readonly string[], isForThread: boolean): string[] {
  if (!Array.isArray(flags)) throw wrongArgument(name, "an array of flags, such as ['--conditions=dev']", flags);
  const words = Array.from(flags as string[], (word, index) => checkString(`${name}[${index}]`, word));
  for (const group of grouped(words)) {
    const refuse = (why: string): never => {
      throw new TypeError(`${name} cannot have ${quote(group.join(' '))}: ${why}`);
    };
    const flag = group[0].replace(/^--[^=]*/, (each) => each.replaceAll('_', '-'));
    if (group.some((word) => word.includes('\0'))) refuse('it holds a null character');
    if (!/^-[^\s=]*(=|$)/.test(flag)) refuse('write each flag as an item of its own, as in "--conditions=dev"');
    if (NOT_FOR_WORKERS.test(flag)) refuse('a worker would not run its tasks');
    const { isKnown, isWhole, complaint } = probe(group);
    if (complaint !== undefined) refuse(complaint);
    if (isForThread && (!isKnown || IGNORED_BY_THREADS.test(flag))) {
      const forLimits = /space-size|heap-size|stack-size/.test(flag) ? ', or use resourceLimits' : '';
      refuse(`a thread cannot take that flag. If Node has it, give the pool isolation: 'process'${forLimits}`);
    }
    if (!isWhole) refuse('Node would take the last word for a script. Join a value to its flag with "="');
  }
  return words;
}

/** A thread that is given flags inherits none, so it is given this process's too. Those that it refuses hold anyway. */
export function withInheritedFlags(flags: readonly string[]): string[] {
  const inherited = grouped(process.execArgv).filter((group) => {
    const { isKnown, isWhole } = probe(group);
    return isKnown && isWhole && !NOT_FOR_WORKERS.test(group[0]);
  });
  return [...inherited.flat(), ...flags];
}
