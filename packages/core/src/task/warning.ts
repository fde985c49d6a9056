/** Tells the developer of a likely mistake that belongs to no pool: as a process warning in Node, else on the console. */
export function warn(message: string): void {
  const emitWarning = (globalThis as { process?: Partial<NodeJS.Process> }).process?.emitWarning;
  if (emitWarning) emitWarning(message, 'TaskloomWarning');
  else console.warn('taskloom:', message);
}
