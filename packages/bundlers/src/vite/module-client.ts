// The thread's end of a ModuleServer.
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import type * as Vite from 'vite/module-runner';
import { bundleHooks } from '#thread-side';

export interface Question {
  readonly name: 'version' | 'fetchModule' | 'getBuiltins';
  readonly data?: unknown[];
}

export type Answer = { result: unknown } | { error: { message: string } };

/** A connection for each question, so that none holds the thread open. */
function ask(socketPath: string, question: Question): Promise<Answer> {
  return new Promise((resolve, reject) => {
    request({ socketPath, method: 'POST', agent: false }, (response) => resolve(json(response) as Promise<Answer>))
      .on('error', reject)
      .end(JSON.stringify(question));
  });
}

export function loadFromServer(vite: typeof Vite, socket: string): void {
  const runner = new vite.ModuleRunner({
    hmr: false,
    createImportMeta: vite.createNodeImportMeta,
    transport: { invoke: (payload) => ask(socket, (payload as { data: Question }).data) },
  });
  let loadedVersion: unknown;
  bundleHooks().load = async (file) => {
    const { result: version } = (await ask(socket, { name: 'version' })) as { result: unknown };
    if (version !== loadedVersion) runner.clearCache();
    loadedVersion = version;
    return runner.import(file);
  };
}
