import { serveModules } from 'taskloom/worker';
import * as fixture from '../../../packages/core/test/contract/thread-fixture.mjs';

serveModules({ fixture });
