import { contract } from './contract/index.js';
import { describeOn } from './support.js';

describeOn('postgres', 'durable tasks', (server) => contract(server, 'postgres'));
