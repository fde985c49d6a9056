import { serveModules } from 'taskloom/worker';

serveModules({ work: { double: (n) => n * 2 } });
