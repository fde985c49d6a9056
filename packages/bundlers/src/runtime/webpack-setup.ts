// Each file for Node that imports taskloom imports this first.
import { BundledScript } from './bundled-script.js';
import { setUpNode } from './node-setup.js';

export const loader: string = setUpNode(
  new BundledScript(new URL('./node-thread.js', import.meta.url)).url,
  new BundledScript(new URL('./table-loader.js', import.meta.url)).url,
);
