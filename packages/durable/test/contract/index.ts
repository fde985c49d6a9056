import type { Contract } from '../support.js';
import { keys } from './keys.js';
import { limits } from './limits.js';
import { operating } from './operating.js';
import { services } from './services.js';
import { tasks } from './tasks.js';
import { timing } from './timing.js';

/** What a durable queue does on every store. */
export const contract: Contract = (store, kind) => {
  for (const [title, suite] of Object.entries({ tasks, keys, timing, services, limits, operating })) {
    describe(title, () => suite(store, kind));
  }
};
