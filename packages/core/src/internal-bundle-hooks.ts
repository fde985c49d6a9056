// What the code that the bundlers' plugins put into an app imports as '#bundle-hooks'. It brings no more of the core.
export { bundleHooks } from './host/bundle-hooks.js';
