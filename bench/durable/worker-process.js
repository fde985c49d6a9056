import { contenders } from './contenders.js';

const { contender, name, url, concurrency } = JSON.parse(process.argv[2]);
const start = await contenders[contender].prepareWorker(name, url, concurrency);
process.once('message', start).once('disconnect', () => process.exit());
process.send('ready');
