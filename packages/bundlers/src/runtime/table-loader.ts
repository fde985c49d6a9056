// Lets the thread that runs this load the app's thread modules.
import { bundleHooks } from '#bundle-hooks';
import { table } from './table.js';

bundleHooks().load = async (key) => {
  if (Object.hasOwn(table, key)) return table[key]();
  throw new Error(`the build did not find it. It found: ${Object.keys(table).join(', ') || 'none'}`);
};
