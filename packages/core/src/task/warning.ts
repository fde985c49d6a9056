/**
 * False in a page's production build, which drops the code behind a test of this, each call of `warn`, and each table
 * that is declared as `OptionNames`. Test it where it is used: a bundler cannot see through a function or a variable.
 */
export const hasWarnings: boolean = true;

/** Tells the developer of a likely mistake that belongs to no pool: as a process warning in Node, else on the console. */
export function warn(message: string): void {
  const emitWarning = (globalThis as { process?: Partial<NodeJS.Process> }).process?.emitWarning;
  if (emitWarning) emitWarning(message, 'TaskloomWarning');
  else console.warn('taskloom:', message);
}
