import { createTaskRunner, initGlobalThreadPool, threadModule } from 'taskloom';
import { startTracing } from 'taskloom/tracing';

initGlobalThreadPool({ workers: 1, spawn: () => new globalThis.Worker('worker.js', { type: 'module' }) });
const tracing = startTracing();
const runner = createTaskRunner();
const { double } = threadModule('math');
const post = (_, number) => runner.postTaskAndReply(double(number), () => {}, runner, { name: 'double' }).done;
globalThis.traced = Promise.all(Array.from({ length: 50 }, post)).then(() => tracing.stop());
