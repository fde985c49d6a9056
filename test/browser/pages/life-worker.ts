import { serveModules } from 'taskloom/worker';
import * as life from './life.js';

serveModules({ life });
