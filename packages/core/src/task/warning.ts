/** Tells the developer of a likely mistake that belongs to no pool: as a process warning in Node, else on the console. */
export function warn(message: string): void {
  const { process } = globalThis as { process?: Partial<NodeJS.Process> };
  if (process?.emitWarning) process.emitWarning(message, 'TaskloomWarning');
  else console.warn('taskloom:', message);
}
