import { MENTIONS_TASKLOOM } from '../calls/source-file.js';
import { nodeFile } from '../own-files.js';
import { FOR_THREADS } from '../table/table-code.js';

const SCRIPTS = '*.{js,jsx,mjs,cjs,ts,tsx,mts,cts}';
const WRITTEN_BY_LOADER = /bundlers\/src\/runtime\/(table|version)\.js$/;

export function withTurbopackRules(rules: Record<string, unknown> = {}): Record<string, unknown> {
  const isOurs = { any: [{ content: MENTIONS_TASKLOOM }, { query: FOR_THREADS }, { path: WRITTEN_BY_LOADER }] };
  const own = ['browser', 'node'].map((platform) => ({
    condition: { all: [platform, isOurs] },
    loaders: [{ loader: nodeFile('turbopack-loader.cjs'), options: { isForNode: platform === 'node' } }],
  }));
  return { ...rules, [SCRIPTS]: [...[rules[SCRIPTS] ?? []].flat(), ...own] };
}
