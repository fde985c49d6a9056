import { describeNext } from '../support/next-suite.js';

describeNext('--turbopack');
