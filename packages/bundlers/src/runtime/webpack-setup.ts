// Each file for Node that imports taskloom imports this first.
import { setUpNode } from './node-setup.js';
import { scriptOf } from './script-of.js';

export const loader: string = setUpNode(
  scriptOf(new URL('./node-thread.js', import.meta.url)),
  scriptOf(new URL('./table-loader.js', import.meta.url)),
);
