/** The prefix keeps ids clear of BullMQ's own keys, and the encoding of the characters that it refuses. */
export function jobIdOf(id: string): string {
  return `task-${encodeURIComponent(id)}`;
}

export function taskIdOf(jobId: string): string {
  return decodeURIComponent(jobId.replace(/^task-/, ''));
}
