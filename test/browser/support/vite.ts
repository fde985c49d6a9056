import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { join } from 'node:path';

export const VITE = join(__dirname, '../../../node_modules/vite/bin/vite.js');

/** Starts Vite's development or preview server on a free port of loopback. */
export async function startVite(folder: string, ...args: string[]) {
  const child = spawn(process.execPath, [VITE, ...args, '--host', '127.0.0.1', '--port', '0'], {
    cwd: folder,
    env: { ...process.env, NODE_ENV: undefined },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'exit');
  let output = '';
  const url = await new Promise<string>((resolve, reject) => {
    const read = (text: string) => {
      output += stripVTControlCharacters(text);
      const [address] = /http:\/\/127\.0\.0\.1:\d+\//.exec(output) ?? [];
      if (address !== undefined) resolve(address);
    };
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', read);
    exited.then(() => reject(new Error(`Vite ended:\n${output}`)), reject);
  });
  return { url, output: () => output, stop: () => (child.kill(), exited) };
}

export type ViteServer = Awaited<ReturnType<typeof startVite>>;
