import { contenders } from './contenders.js';

const { contender, name, url, concurrency, task, warmUps } = JSON.parse(process.argv[2]);
const { poster, prepareWorker } = contenders[contender];
const start = await prepareWorker(url, concurrency);

// A queue of its own comes first, so that neither loading nor compiling is timed.
const warmUpName = `${name}-${process.pid}`;
const warmUp = await poster(warmUpName, url);
const handles = await Promise.all(Array.from({ length: warmUps }, (_, index) => warmUp.post(task, index)));
const worker = start(warmUpName);
await warmUp.untilDone(handles.at(-1));
await Promise.all([worker.close(), warmUp.close()]);

process.once('message', () => start(name)).once('disconnect', () => process.exit());
process.send('ready');
