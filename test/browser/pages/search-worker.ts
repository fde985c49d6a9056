import { serveModules } from 'taskloom/worker';
import * as work from './search-work.js';

serveModules({ work });
