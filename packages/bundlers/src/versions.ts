// The versions of each tool that the plugins are known to work with. test/tools has the oldest and the newest.
import { readFileSync } from 'node:fs';
import { findPackage } from '#thread-side';

export const SUPPORTED = {
  Vite: { oldest: '6', newest: '8' },
  vitest: { oldest: '3', newest: '5' },
  webpack: { oldest: '5.90', newest: '5' },
  Rspack: { oldest: '1.5', newest: '2' },
  Rollup: { oldest: '4.30', newest: '5' },
  esbuild: { oldest: '0.24', newest: '0.28' },
  Next: { oldest: '16.2', newest: '16' },
} as const;

/** Looks at no more parts of `version` than `bound` has, so 8.4.5 equals 8. */
function compare(version: string, bound: string): number {
  const parts = version.split('.');
  const differences = bound.split('.').map((part, index) => parseInt(parts[index] ?? '0') - Number(part));
  return differences.find((difference) => difference !== 0) ?? 0;
}

/** Warns of a version that the plugin does not know. The build goes on, since it may well work. */
export function checkVersion(
  tool: keyof typeof SUPPORTED,
  version: string | undefined,
  warn: (message: string) => void,
): void {
  const { oldest, newest } = SUPPORTED[tool];
  if (version === undefined || (compare(version, oldest) >= 0 && compare(version, newest) <= 0)) return;
  const advice = compare(version, oldest) < 0 ? `upgrade ${tool}` : 'look for a newer taskloom';
  warn(
    `taskloom's plugin does not know ${tool} ${version}. It supports ${tool} ${oldest} to ${newest}.x. ` +
      `If thread tasks fail, ${advice}.`,
  );
}

/** For a tool that does not tell its plugins. The package is sought from the script that is running. */
export function installedVersion(name: string): string | undefined {
  const manifest = findPackage(`${name}/package.json`, undefined)?.file;
  return manifest && (JSON.parse(readFileSync(manifest, 'utf8')) as { version?: string }).version;
}
