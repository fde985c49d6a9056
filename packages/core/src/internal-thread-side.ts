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

// taskloom/sync has a thread of its own, and is both ends of it.
export { host } from '#host';
export { shareMainScript } from './host/node/modules/package-lookup.js';
export { usableParallelism } from './host/node/parallelism.js';
export { startThread } from './host/node/threads/start-thread.js';
export { describeError } from './host/node/threads/thread-exit.js';
export { describeTerminals, forwardOutput, type Terminals } from './host/node/threads/thread-output.js';
export { movable, nodePlatform } from './host/node/threads/thread-platform.js';
export { checkDelay } from './task/argument-checks.js';
export { invalidState, notCloneableError, quote, TaskloomError } from './task/errors.js';
export { shared } from './task/shared-state.js';
export { type CallTarget, checkThreadTask, type ThreadCall } from './task/thread-call.js';
export { DEFAULT_TRAITS } from './task/traits.js';
export { CallResolver, type KnownTarget } from './threads/local/call-resolver.js';
export { byteCodec } from './threads/wire/byte-codec.js';
export { type PackedError, packErrorOr, unpackError } from './threads/wire/packed-errors.js';
export { keepParcel, NO_REFERENCES, type PackedValues, packParcel, type Parcel } from './threads/wire/parcel.js';
