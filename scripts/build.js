// Builds every package into dist/, if anything has changed. With --no-types it leaves out the slow part.
import { sep } from 'node:path';
import { dist } from './build/settings.js';
import { unlessUpToDate } from './build/up-to-date.js';

const isDeclaration = (path) => path.startsWith(dist('types') + sep);

// The builders are imported only when they are needed, since loading their tools takes longer than the check.
async function buildCode() {
  const { buildForNode } = await import('./build/for-node.js');
  const { buildForBundlers } = await import('./build/for-bundlers.js');
  await Promise.all([buildForNode(), buildForBundlers()]);
}

async function buildDeclarations() {
  const { buildTypes } = await import('./build/types.js');
  await buildTypes();
}

await unlessUpToDate('code', (path) => !isDeclaration(path), buildCode);
if (!process.argv.includes('--no-types')) await unlessUpToDate('types', isDeclaration, buildDeclarations);
