import { serveModules } from 'taskloom/worker';
import * as threaded from './threaded.js';
import * as work from './work.js';

serveModules({ work, threaded });
