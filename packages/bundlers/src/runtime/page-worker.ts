// The entry of a worker that a page's pool starts by itself.
import './table-loader.js';
import { serveModules } from 'taskloom/worker';

serveModules({});
