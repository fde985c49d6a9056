import { postTask, threadModule } from 'taskloom';
import { inProcess, run, stackOfFailure } from './scenario';

async function main(): Promise<void> {
  const builtIn = await postTask(threadModule('node:path').basename('/a/b'));
  console.log(
    JSON.stringify({ report: await run(), stack: await stackOfFailure(), builtIn, inProcess: await inProcess() }),
  );
}

void main();
