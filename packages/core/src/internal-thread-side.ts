// What taskloom/testing imports as '#thread-side', to play threads on the main one. It is kept out of '#core', which
// every user loads. The build copies it into its importer, as it does into the entry of a real thread.
export { isTypeScript, withActualEnding } from './host/node/modules/module-files.js';
export { loadModule } from './host/node/modules/module-loader.js';
export { ThreadRuntime } from './threads/inside/thread-runtime.js';

// The bundlers' plugins find a module's file as a thread does.
export { BUNDLED, bundleHooks, IN_DEFAULT, LIVE } from './host/bundle-hooks.js';
export { buildFolder } from './host/node/build-folder.js';
export { isFile } from './host/node/modules/module-files.js';
export { findPackage } from './host/node/modules/package-lookup.js';
export { messageOf } from './task/errors.js';
