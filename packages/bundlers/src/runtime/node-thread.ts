// The entry of a thread that a pool in Node starts by itself.
import { bundleHooks } from '#bundle-hooks';
import { serveModules } from 'taskloom/worker';

// For a pool that a thread module makes.
bundleHooks().entry = process.argv[1];
serveModules({});
