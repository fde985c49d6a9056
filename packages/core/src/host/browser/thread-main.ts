// The entry of a thread that the pool starts by itself.
import { serveModules } from '../../worker.js';

serveModules({});
