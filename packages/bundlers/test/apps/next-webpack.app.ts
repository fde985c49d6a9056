import { describeNext } from '../support/next-suite.js';

describeNext('--webpack');
