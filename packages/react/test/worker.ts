import { serveModules } from 'taskloom/worker';
import * as work from './work.js';

serveModules({ work });
