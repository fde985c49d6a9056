/** The folder that this code was loaded from, which also holds the thread entry unless it was bundled. */
export function buildFolder(): string | undefined {
  return typeof __dirname === 'string' ? __dirname : undefined;
}
