import { threadModule } from 'taskloom';
import type { Platform } from '../../../packages/core/test/contract/platform.js';

export const browserPlatform = (sharedMemory: boolean): Platform => ({
  poolOptions: { spawn: () => new Worker('contract-worker.js', { type: 'module' }) },
  fixture: threadModule('fixture'),
  sharedMemory,
});
