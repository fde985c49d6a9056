// Each file of a page that imports taskloom imports this first.
import { bundleHooks } from '#bundle-hooks';
import { version } from './version.js';

const hooks: ReturnType<typeof bundleHooks> & { version?: string } = bundleHooks();

hooks.startWorker = (name) => new Worker(new URL('./page-worker.js', import.meta.url), { name });

// A hot update does not reach the workers that are running.
if ((hooks.version ??= version) !== version) location.reload();
