import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import express from 'express';
import { ScratchApp } from '../../../../test/support/scratch-app.js';
import { NEWEST, type Tools } from './tools.js';

const stops: (() => Promise<unknown>)[] = [];
afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));

export const PATIENCE_MS = 600_000;
export const QUIETLY = {
  env: { NEXT_TELEMETRY_DISABLED: '1', ASTRO_TELEMETRY_DISABLED: '1', ASTRO_DISABLE_UPDATE_CHECK: 'true' },
  timeoutMs: PATIENCE_MS,
};

export const pageWith = (script: string) => `<!doctype html><link rel="icon" href="data:,"><script ${script}></script>`;

/** The app in ../app with these files added, in a folder from which the tools can be seen. */
export class App extends ScratchApp {
  constructor(
    files: Record<string, string | object>,
    readonly tools: Tools = NEWEST,
  ) {
    super({}, tools.folder);
    cpSync(join(__dirname, '../app'), this.folder, { recursive: true });
    this.write({ 'package.json': { type: 'module' }, ...files });
    this.link('node_modules/@workspace/calc', this.path('packages/calc'));
  }

  /** Runs a build, which must succeed. Resolves to all that it printed. */
  async build(...args: string[]) {
    const { code, stdout, stderr } = await this.run(this.tools.node, args, QUIETLY);
    if (code !== 0) throw new Error(`The build ended with ${code}:\n${stdout}\n${stderr}`);
    return stripVTControlCharacters(stdout + stderr);
  }

  /** A copy of the output where there is neither source nor any node_modules. */
  deploy(output: string) {
    const deployed = new ScratchApp();
    cpSync(this.path(output), deployed.folder, { recursive: true });
    this.write({ 'src/math.ts': 'throw new Error("The source is gone");' });
    return deployed;
  }

  edit(name: string, from: string | RegExp, to: string) {
    this.write({ [name]: readFileSync(this.path(name), 'utf8').replace(from, to) });
  }
}

/** The files below `folder` that hold `text`, but for source maps. */
export function filesWith(folder: string, text: string) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => {
    const path = join(folder, name);
    return !name.endsWith('.map') && statSync(path).isFile() && readFileSync(path, 'utf8').includes(text);
  });
}

/** With these headers a page's workers share memory, and load more of the core. */
export const ISOLATED = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

/** Serves `folder` below `base` until the test ends. */
export async function serveFolder(folder: string, base = '/', headers = {}) {
  const server = createServer(
    express().use(base, express.static(folder, { setHeaders: (response) => response.set(headers) })),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  stops.push(() => new Promise((resolve) => server.close(resolve).closeAllConnections()));
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}${base}`;
}

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Runs a server, which is to listen on the port in PORT, until the test ends. */
export async function startServer(app: ScratchApp, ...args: string[]) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/`;
  const env = {
    PATH: process.env.PATH,
    HOME: process.env.HOME,
    PORT: `${port}`,
    HOSTNAME: '127.0.0.1',
    // `next dev` asks the registry for its latest version. So it asks only itself.
    npm_config_registry: `${url}_next/static/`,
  };
  // In a group of its own, so that what it starts ends with it.
  const child = spawn(app instanceof App ? app.tools.node : process.execPath, args, {
    cwd: app.folder,
    env: { ...env, ...QUIETLY.env },
    detached: true,
  });
  const exited = once(child, 'exit');
  stops.push(async () => child.exitCode ?? (process.kill(-child.pid!, 'SIGKILL'), exited));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  await eventually(async () => child.exitCode ?? (await fetch(`${url}_next/static/ready.txt`)));
  if (child.exitCode !== null) throw new Error(`The server ended:\n${output}`);
  const get = async (path: string) => {
    const response = await fetch(url + path);
    if (!response.ok) throw new Error(`HTTP ${response.status}:\n${output}`);
    return response.json();
  };
  return { url, get, output: () => stripVTControlCharacters(output) };
}

/** Tries until `attempt` no longer throws: a watcher takes its time to see an edit. */
export async function eventually<T>(attempt: () => Promise<T>): Promise<T> {
  for (const deadline = Date.now() + PATIENCE_MS; ; await new Promise((resolve) => setTimeout(resolve, 250))) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
