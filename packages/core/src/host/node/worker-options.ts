import { checkFunction, optional } from '../../task/argument-checks.js';
import type { ThreadPoolOptions } from '../../task/pool-types.js';
import type { NodeOptions, OutputWriter } from '../thread-host.js';
import { runDetached } from './async-context.js';
import { checkEnv, warnOfIgnoredEnv } from './threads/thread-env.js';
import { checkFlags, withInheritedFlags } from './threads/thread-flags.js';

type OnOutput = NonNullable<ThreadPoolOptions['onOutput']>;

/** For one source of output, whose chunks may end in the middle of a character. */
function createWriter(onOutput: OnOutput, report: (error: unknown) => void): OutputWriter {
  const createDecoder = (): TextDecoder => new TextDecoder('utf-8', { ignoreBOM: true });
  const decoders = { stdout: createDecoder(), stderr: createDecoder() };
  return (stream, chunk, task) => {
    const decoder = decoders[stream];
    const text = typeof chunk === 'string' ? decoder.decode() + chunk : decoder.decode(chunk, { stream: true });
    if (text === '') return;
    // A message may be read in the middle of a transition. This still comes before anyone hears of the task's end.
    runDetached(() => void Promise.resolve({ task, stream, text }).then(onOutput).catch(report));
  };
}

/** Checks the options of a pool that only Node has. */
export function checkNodeOptions(options: ThreadPoolOptions, report: (error: unknown) => void): NodeOptions {
  const isForThread = options.isolation !== 'process';
  const isSpawned = options.spawn !== undefined;
  const env = optional('env', options.env, checkEnv);
  const onOutput = optional('onOutput', options.onOutput, checkFunction);
  const flags = options.execArgv === undefined ? [] : checkFlags('execArgv', options.execArgv, isForThread);
  if (isSpawned && flags.length > 0)
    throw new TypeError('execArgv cannot be used with spawn. Give the flags to the Worker that spawn makes');
  if (env !== undefined && isForThread) warnOfIgnoredEnv(env, isSpawned);
  return {
    env,
    execArgv: flags.length === 0 ? undefined : isForThread ? withInheritedFlags(flags) : flags,
    createWriter: onOutput && (() => createWriter(onOutput, report)),
  };
}
