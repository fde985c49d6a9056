import { once } from 'node:events';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, isAbsolute, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import type { ViteDevServer } from 'vite';
import { findPackage, messageOf } from '#thread-side';
import { isOwnFile, nodeFile } from '../own-files.js';
import type { Answer, Question } from './module-client.js';

function stampOf(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false });
  return `${stats?.mtimeMs} ${stats?.size}`;
}

/**
 * Gives Node's threads the code that Vite has compiled for the server. They may be in another process, as vitest's
 * are, so they ask over a socket, which lies in a folder that only this user can open.
 */
export class ModuleServer {
  private started: Promise<string> | undefined = undefined;
  private stop: (() => void) | undefined = undefined;
  /** The state of each file when it was compiled. */
  private readonly stamps = new Map<string, string>();
  /** Rises whenever one of those changes. */
  private version = 0;

  /** @param findsPackages - vitest leaves it to the asker to tell an installed package from the app's code. */
  constructor(
    private readonly vite: ViteDevServer,
    private readonly findsPackages: boolean,
  ) {}

  /** The URL of the script by which a thread reaches this server. */
  loaderUrl(): Promise<string> {
    return (this.started ??= this.start());
  }

  close(): void {
    this.stop?.();
  }

  private async start(): Promise<string> {
    const runner = findPackage('vite/module-runner', undefined)?.file;
    if (runner === undefined)
      throw new Error("taskloom cannot find 'vite/module-runner', which Vite has from version 6");
    const folder = mkdtempSync(join(tmpdir(), 'taskloom-'));
    const socket = process.platform === 'win32' ? `\\\\.\\pipe\\${basename(folder)}` : join(folder, 'socket');
    const server = this.listen(socket);
    const stop = (this.stop = (): void => {
      process.off('exit', stop);
      server.close();
      rmSync(folder, { recursive: true, force: true });
    });
    process.on('exit', stop);
    await once(server, 'listening');

    const from = (file: string): string => JSON.stringify(pathToFileURL(file).href);
    const loader = join(folder, 'loader.mjs');
    writeFileSync(
      loader,
      `import * as vite from ${from(runner)};\nimport client from ${from(nodeFile('vite-client.cjs'))};\n` +
        `client.loadFromServer(vite, ${JSON.stringify(socket)});\n`,
    );
    return pathToFileURL(loader).href;
  }

  private listen(socket: string): Server {
    const server = createServer((request, response) => {
      void json(request)
        .then((question) => this.answer(question as Question))
        .then(
          (result): Answer => ({ result }),
          (error): Answer => ({ error: { message: messageOf(error) } }),
        )
        .then((answer) => response.end(JSON.stringify(answer)));
    });
    return server.listen(socket).unref();
  }

  /** Looks at the files, since the watcher may tell of an edit only after the next task has begun. */
  private currentVersion(): number {
    for (const [file, stamp] of this.stamps) {
      if (stampOf(file) === stamp) continue;
      this.stamps.delete(file);
      this.vite.environments.ssr.moduleGraph.onFileChange(file);
      this.version++;
    }
    return this.version;
  }

  private async answer({ name, data }: Question): Promise<unknown> {
    if (name === 'version') return this.currentVersion();
    if (name === 'getBuiltins') return [];
    const environment = this.vite.environments.ssr;
    const [url, importer, options] = data as [string, string | null, object];
    const id = url.replace(/^\/@id\//, '').replace('__x00__', '\0');
    const file = (await environment.pluginContainer.resolveId(id, importer ?? undefined))?.id.replace(/\?.*/, '');
    if (file === undefined) return environment.fetchModule(url, importer ?? undefined, options);
    const isPackage = this.findsPackages && /\/node_modules\/.*\.[cm]?js$/.test(file);
    if (isPackage || isOwnFile(file)) return { externalize: pathToFileURL(file).href, type: 'module' };
    if (isAbsolute(file) && !this.stamps.has(file)) this.stamps.set(file, stampOf(file));
    return environment.fetchModule(url, importer ?? undefined, options);
  }
}
