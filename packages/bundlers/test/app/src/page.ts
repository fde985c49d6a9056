// The page uses files that threads use too, and does what no worker can.
import { negate } from './inner';
import * as packages from './packages';
import * as scenario from './scenario';
import { shortWord } from './words';

document.title = shortWord(`${negate(1)} of all`);
Object.assign(globalThis, { scenario: { ...scenario, ...packages } });
