import { AsyncLocalStorage } from 'node:async_hooks';
import { join } from 'node:path';
import { threadModule } from 'taskloom';
import type { Platform } from './platform.js';

export const nodePlatform: Platform = {
  fixture: threadModule(join(__dirname, 'thread-fixture.mjs')),
  sharedMemory: true,
  asyncContext: () => new AsyncLocalStorage<string>(),
  openHandles() {
    const resources = process.getActiveResourcesInfo();
    const count = (type: string) => resources.filter((each) => each === type).length;
    return { timers: count('Timeout'), ports: count('MessagePort') };
  },
};
