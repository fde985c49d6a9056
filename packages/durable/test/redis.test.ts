import { contract } from './contract/index.js';
import { describeOn } from './support.js';

describeOn('redis', 'durable tasks', (server) => contract(server, 'redis'));
