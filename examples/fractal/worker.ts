import { serveModules } from 'taskloom/worker';
import * as mandelbrot from './mandelbrot.js';

serveModules({ mandelbrot });
