// Builds every package into dist/. With --no-types it leaves out the slow part.
import { buildForBundlers } from './build/for-bundlers.js';
import { buildForNode } from './build/for-node.js';
import { buildTypes } from './build/types.js';

await Promise.all([buildForNode(), buildForBundlers()]);
if (!process.argv.includes('--no-types')) await buildTypes();
