import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The path in the environment's `variable`, or the first of `names` on PATH; or else why there is none. */
export function findBrowser(variable: string, names: string[]): { path?: string; whyMissing?: string } {
  const onPath = (name: string) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name));
  const path = process.env[variable] || names.flatMap(onPath).find(existsSync);
  if (path !== undefined) return { path };
  const [name] = names;
  return {
    whyMissing: `no \`${name}\` on PATH. Install one (\`apt-get install ${name}\`), or set ${variable} to its path`,
  };
}
