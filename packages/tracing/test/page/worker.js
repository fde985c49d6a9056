import { serveModules } from 'taskloom/worker';

serveModules({ math: { double: (number) => 2 * number } });
