// Modules that a page names as it would import them.
import { postTask, threadModule } from 'taskloom';

const INSTALLED = 'ms';

export async function inPackages(): Promise<unknown[]> {
  return [
    await postTask(threadModule('@workspace/calc').add(2, 3)),
    await postTask(threadModule(INSTALLED).default(2000)),
    await postTask(threadModule('@/inner').negate(1)),
  ];
}

/** The errors of a name and of a file that the plugin has not bundled. */
export async function leftOut(): Promise<unknown[]> {
  const file = threadModule(/* taskloom-ignore */ new URL(['absent', 'ts'].join('.'), location.href));
  const modules = [threadModule('unserved'), file];
  return Promise.all(modules.map(async (module) => postTask(module.run()).catch((error: Error) => error.message)));
}
