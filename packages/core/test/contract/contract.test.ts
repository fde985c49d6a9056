import { shutdownGlobalThreadPool } from 'taskloom';
import { describeContract } from './contract.js';
import { nodePlatform } from './node-platform.js';

describeContract(nodePlatform);
afterAll(() => shutdownGlobalThreadPool());
